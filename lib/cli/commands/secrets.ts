import { buffer } from 'node:stream/consumers';
import { Argument, type Command } from 'commander';
import type { Credentials } from '../../customerio/endpoints.js';
import { SECRET_OUTPUTS } from '../../stack/outputs.js';
import { decodeCredentials } from '../../store/secrets/formats.js';
import { DAY_MS } from '../../values/dates.js';
import { UserError } from '../../values/faults.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { changeFlags, flag, parseDuration, type ChangeOptions } from '../options.js';
import { confirm, prompt, type Ask } from '../prompt.js';
import { note, show } from '../terminal.js';

const set = define('set', 'read a secret from a hidden prompt or standard input, and store it')
  .example('secrets set smp --grace 1h')
  .flags(changeFlags())
  .addArgument(
    new Argument('<name>', `${Object.keys(SECRET_OUTPUTS).join(', ')}, or one of the config's secrets or senders`),
  )
  // The handler refuses extra arguments, because Commander's own error could print a secret that was given as one.
  .allowExcessArguments()
  .flags(
    flag('--grace <duration>', 'how long the old signing secret stays valid; 0 ends it now', parseDuration).default(
      DAY_MS,
      '24h',
    ),
  )
  .runs(async (name: string, options: ChangeOptions & { grace: number }, command: Command) => {
    if (command.args.length > 1) {
      throw new UserError(
        "A secret is never taken as an argument, where the shell's history keeps it. Type it at the prompt, or pipe it in.",
      );
    }
    const { findSecret, isSet, storeSecret } = await import('../../operator/secrets.js');
    const relay = await connect(options);
    const slot = findSecret(relay, name);
    if (slot.kind === 'rule' && command.getOptionValueSource('grace') === 'cli')
      throw new UserError(`--grace is for signing secrets. Rules get the new ${name} within a minute.`);
    // A piped secret needs no confirmation: piping is deliberate, and leaves no terminal to ask on.
    if (process.stdin.isTTY && (await isSet(relay, slot))) await confirm(options, `Replace the ${name} secret?`);
    const secret = await { signing: readSigningSecret, credentials: readCredentials, rule: readRuleSecret }[slot.kind](
      name,
    );
    const { oldValidUntil } = await storeSecret(relay, name, secret, options);
    const dryRun = !!options.dryRun;
    const grace = oldValidUntil ? ` The old one stays valid until ${oldValidUntil}.` : '';
    show(
      options,
      { secret: name, dryRun, oldValidUntil },
      () => `${dryRun ? 'Would store' : 'Stored'} the ${name} secret.${grace}`,
    );
  });

export const secrets = define('secrets', 'store or rotate a secret').example('secrets set smp').subcommands(set);

const piped = async () => (await import('../../files/text.js')).decodeText(await buffer(process.stdin), note).trim();

async function readSigningSecret(name: string): Promise<string> {
  const secret = process.stdin.isTTY
    ? await prompt('hidden', (ask) => ask(`${name === 'tracking' ? 'Write key' : 'Signing secret'} (hidden): `))
    : await piped();
  if (secret === '' || /[\r\n]/.test(secret))
    throw new UserError('The secret must be one line that is not empty; nothing was stored.');
  return secret;
}

/** A piped value may have several lines, as a private key does. */
async function readRuleSecret(name: string): Promise<string> {
  const secret = process.stdin.isTTY ? await prompt('hidden', (ask) => ask(`${name} (hidden): `)) : await piped();
  if (secret === '') throw new UserError('The secret is empty; nothing was stored.');
  return secret;
}

async function readCredentials(): Promise<Credentials> {
  const credentials = process.stdin.isTTY ? await prompt('hidden', askCredentials) : parseCredentials(await piped());
  if (!credentials) {
    throw new UserError(
      'Give one private key; or the site id, the Track API key and optionally the App API key, a line each; or JSON with apiKey, or siteId, trackApiKey and appApiKey.',
    );
  }
  return credentials;
}

async function askCredentials(ask: Ask): Promise<Credentials | undefined> {
  const siteId = await ask('Site id, or nothing if you have a single private key (hidden): ');
  if (siteId === '') return fromValues([await ask('Private key (hidden): ')]);
  const trackApiKey = await ask('Track API key (hidden): ');
  return fromValues([siteId, trackApiKey, await ask('App API key, needed only for messages (hidden): ')]);
}

function parseCredentials(text: string): Credentials | undefined {
  const credentials = text.startsWith('{') ? decodeCredentials(text) : fromValues(text.split(/\s+/));
  // Malformed JSON would otherwise be stored as if it were a single private key.
  return credentials && 'apiKey' in credentials && credentials.apiKey.startsWith('{') ? undefined : credentials;
}

function fromValues([first, trackApiKey, appApiKey, ...extra]: string[]): Credentials | undefined {
  if (extra.length > 0) return undefined;
  return decodeCredentials(
    JSON.stringify(trackApiKey === undefined ? { apiKey: first } : { siteId: first, trackApiKey, appApiKey }),
  );
}
