// Preloaded into the command. ministack serves an API at ID.execute-api.localhost, which not every system resolves.
import dns from 'node:dns';

const { lookup } = dns;
dns.lookup = (host, ...rest) => lookup(host.endsWith('.localhost') ? '127.0.0.1' : host, ...rest);
