-- Queries that were written to catch local mode out, with its code in view. It may refuse any of them, but it must not give
-- another answer than Trino's, nor answer one that Trino fails. Add a line here with each function that you add to it.

-- Text.
SELECT sum(CAST(codepoint(CAST(upper(chr(n)) AS varchar(1))) AS bigint) * n), sum(CAST(codepoint(CAST(lower(chr(n)) AS varchar(1))) AS bigint) * n), sum(if(trim(chr(n)) = '', n)) FROM (SELECT 1024 * high + low AS n FROM UNNEST(sequence(0, 127)) AS a (high), UNNEST(sequence(0, 1023)) AS b (low) WHERE high NOT IN (54, 55));
SELECT upper(''), upper('ßaß'), lower('İΣ ΑΣ'), reverse('é😀'), length('é😀'), lpad('é😀x', 2, '.'), replace('ab', '', '-'), strpos('😀a', 'a'), strpos('a', '');
SELECT i, n, substr('añb😀c', i), substr('añb😀c', i, n) FROM UNNEST(sequence(-7, 7)) AS a (i), UNNEST(ARRAY[-1, 0, 2, 9, NULL]) AS b (n) ORDER BY 1, 2;
SELECT split('', ','), split('a,,b,', ','), split('a,b,c', ',', 1), split_part('abc', '', 2), split_part('', ',', 1), split('a', CAST(NULL AS varchar)), replace('a', 'a', CAST(NULL AS varchar));
SELECT translate('aabc', 'aab', 'xy'), trim('xxayx', 'xy'), ltrim(' a', ''), concat_ws('-', CAST(NULL AS varchar), 'a', ''), concat_ws(CAST(NULL AS varchar), 'a');
SELECT 'a\b' LIKE 'a\b', 'a' || chr(10) LIKE 'a_', '😀' LIKE '_', 'A' LIKE 'a', 'a ' = 'a', 'é' < 'z', '😀' < 'ｚ';
SELECT format('%,d|%05d|%4d|%.2f|%,.1f|%08.3f|%f|%s|100%%', 1234567, -42, quantity, score, price, -1.0005e0, 1e-7, paid) FROM orders ORDER BY id;
SELECT format('%.2f %.0f %.1f', 1.005e0, 2.5e0, -0.04e0), format('$1 {%s}', 'it''s $2'), format('%s %s', 0.50, DATE '2024-01-02');
SELECT concat('a', 1);
SELECT 'a' || 1;

-- Patterns and URLs
SELECT regexp_like('a' || chr(10), 'a$'), regexp_like('a$', 'a[$]'), regexp_like('É', '(?i)é'), regexp_like('é', '\w'), regexp_like(chr(13), '.'), regexp_like('é', '\p{L}');
SELECT regexp_replace('baac', 'a*', '-');
SELECT regexp_replace('baac', 'a*'), regexp_replace('a/', '/?$', ''), regexp_replace('ab', '(a)|(b)', '[$2]'), regexp_replace('a', 'a', '\$\\{$0}');
SELECT regexp_like('é', '\b');
SELECT regexp_like('é', '[[:alpha:]]');
SELECT regexp_extract('ab', '(x)?a', 1), regexp_extract('ab', 'x*'), regexp_extract_all('ab', '(x)?a', 1), regexp_split(',a,,b,', ','), regexp_split('', ','), regexp_count('', 'a');
SELECT regexp_extract('ab', '(a)', 2);
SELECT regexp_split('aab', '^a');
SELECT regexp_extract_all('aab', '^a'), regexp_replace('aab', '^a', 'x');
SELECT regexp_extract_all('ab cd', '\b'), regexp_replace('ab cd', '\b', '|');
SELECT url_extract_protocol(v), url_extract_host(v), url_extract_port(v), url_extract_path(v), url_extract_query(v), url_extract_fragment(v), url_extract_parameter(v, 'a') FROM (VALUES 'http://a_b.com/x', 'HTTP://u:p@A.com:80/a%20b?a=%26+b&c#%41', 'example.com/a', 'example.com:80/a', 'http://x/a b', 'mailto:a@b?a=1', '', 'http://x/?a', 'http://x/é?a=é', 'http://x?a=|', 'http://[::1]:8/', 'http://x/%zz', 'http://x/%ff', 'http://x/?a=[1]', 'http://x/[1]', 'http://x/#a#b', '//x/y', 'http://', 'http:', 'file:///a', 'http://1.2.3.4', 'http://1.2.3.999', 'http://é.com', 'http://a.b1:', '?b=1&&a=2=3', '1:2') AS t (v) ORDER BY v;
SELECT url_encode('a b*-_.~!''()é/'), try(url_decode('%')), url_decode('%ff');
SELECT regexp_like('a$', '\Q$\E');
SELECT regexp_like('aa', 'a{,3}');

-- Numbers and casts
SELECT v, try_cast(v AS bigint), try_cast(v AS double), try_cast(v AS decimal(6, 2)), try_cast(v AS boolean) FROM (VALUES ' 1', '1 ', '+1', '1.', '.5', '1e2', '1d', 'NaN', 'nan', 'Infinity', 'inf', 'T', 'TRUE', ' true', '1_0', '-0', '99999999999999999999', '1,000', '1.005', '12345.6', '1e400') AS t (v) ORDER BY v;
SELECT v, try_cast(v AS date), try_cast(v AS timestamp) FROM (VALUES '2024-1-2', ' 2024-01-02 ', '24-01-02', '2024-01-02 3:04', '2024-01-02 03', '2024-01-02 03:04:05 +10:00', '2024-01-02 03:04:05Z', '2024-01-02T03:04:05', '2024-01-02 03:04:05.9996 UTC', '2024-01-02 24:00:00', '20240102', 'epoch', '1969-12-31 23:59:59.4994') AS t (v) ORDER BY v;
SELECT CAST(-2.5e0 AS integer), CAST(-2.5 AS integer), round(-2.5e0), round(1.005e0, 2), round(-1.25, 1), round(1250, -2), round(-15, -1), round(1234.5e0, -2), round(15.5, -1), CAST(1.005e0 AS decimal(4, 2)), CAST(1.255 AS decimal(3, 2)), CAST(0.5 AS varchar), 0.5;
SELECT 5.5 % 2, -5.5e0 % 2, 5e0 % 0, 0.1 + 0.2, 1.5 * 1.25, 9007199254740993 + 1, 7 / -2, sign(0e0), -0e0, ln(0), ln(-1), log2(8), log(10, 1000), power(-8, 0.5), 1e7, 1e-4, ARRAY[1e0, 1e7, 1e-4];
SELECT CAST(1 AS real) / 3, CAST(quantity AS real) * 0.1, CAST(0.1 AS real) + 1e0, avg(CAST(score AS real)) OVER (), round(CAST(score AS real), 2) FROM orders ORDER BY id;
SELECT id, ratio > 0, ratio <> 1, ratio = ratio, ratio BETWEEN 0 AND 9, max(ratio) OVER (), min(ratio) OVER (), least(ratio, 1) FROM (SELECT id, CAST(quantity AS double) / quantity AS ratio FROM orders) ORDER BY id;
SELECT greatest(nan(), 1), nan() IN (nan()), nullif(nan(), nan());
SELECT 2147483647 + 1;
SELECT 1 % 0;
SELECT mod(1.5, 0);
SELECT CAST(12345 AS varchar(2));
SELECT nullif(7, 0e0) / 2, coalesce(quantity, 0e0) / 2, if(paid, 1, 0.5) FROM orders ORDER BY id;
SELECT try(CAST('x' AS integer)), try(1 / 0), try(ARRAY[1][2]), try(json_parse('{')), try(date_parse('x', '%Y')), try(date('x'));
SELECT 1 WHERE 1;
SELECT 1 = true;
SELECT '1' = 1;

-- Times
SELECT v, try(from_iso8601_timestamp(v)), try(to_iso8601(from_iso8601_timestamp(v))), try(CAST(from_iso8601_timestamp(v) AS varchar)) FROM (VALUES '2024', '2024-01', '2024-1-2', '2024-01-02T03', '2024-01-02T03:04+0530', '2024-01-02T03:04:05.9999Z', '2024-01-02t03:04:05z', '2024-01-02T24:00:00Z', '2024-01-02T24:00:00.000Z', '2024-01-02T03:04:05-05', '2024-01-02 03:04', '2024-02-30T00:00:00.000Z', '2024-01-02T03:04:05+25:00', '', 'soon') AS t (v) ORDER BY v;
SELECT try(from_iso8601_timestamp('2024-W01-1'));
SELECT try(hour(t)) FROM (SELECT from_iso8601_timestamp(placed_text) AS t FROM orders) ORDER BY 1;
SELECT date_trunc('day', from_iso8601_timestamp(placed_text)) FROM orders ORDER BY id;
SELECT hour(from_iso8601_timestamp(placed_text) AT TIME ZONE 'Asia/Kolkata'), CAST(from_iso8601_timestamp(placed_text) AS timestamp) FROM orders ORDER BY id;
SELECT hour(t) FROM (SELECT placed_at AT TIME ZONE 'Asia/Tokyo' AS t FROM orders UNION ALL SELECT placed_at AT TIME ZONE 'UTC' FROM orders) ORDER BY 1;
SELECT a, b, date_diff('month', a, b), date_diff('year', a, b), date_diff('quarter', a, b), date_diff('week', a, b) FROM UNNEST(ARRAY[TIMESTAMP '2023-02-28 12:00:00', TIMESTAMP '2024-01-30 12:00:00', TIMESTAMP '2024-01-31 00:00:00', TIMESTAMP '2024-02-28 13:00:00', TIMESTAMP '2024-02-29 06:00:00', TIMESTAMP '2024-03-31 12:00:00', TIMESTAMP '2024-04-30 00:00:00']) AS x (a), UNNEST(ARRAY[TIMESTAMP '2023-02-28 18:00:00', TIMESTAMP '2024-02-29 12:00:00', TIMESTAMP '2024-03-29 00:00:00', TIMESTAMP '2024-04-30 12:00:00', TIMESTAMP '2025-02-28 12:00:00', TIMESTAMP '2025-02-28 00:00:00']) AS y (b) ORDER BY 1, 2;
SELECT CAST(t AS varchar), to_iso8601(t), date_trunc('hour', t), date_trunc('day', t), date_add('day', -1, t), t - INTERVAL '1' DAY, t + INTERVAL '1' MONTH, date_diff('day', date_add('hour', -24, t), t), date_diff('day', date_add('hour', -23, t), t) FROM (SELECT (start + n * INTERVAL '1' HOUR) AT TIME ZONE 'America/New_York' AS t FROM UNNEST(ARRAY[TIMESTAMP '2024-03-10 05:30:00', TIMESTAMP '2024-11-03 04:30:00']) AS a (start), UNNEST(sequence(0, 4)) AS b (n)) ORDER BY t;
SELECT date_add('day', 1, TIMESTAMP '2024-11-02 01:30:00 America/New_York'), date_add('day', -1, TIMESTAMP '2024-11-04 01:30:00 America/New_York'), date_add('day', 1, TIMESTAMP '2024-03-09 02:30:00 America/New_York');
SELECT TIMESTAMP '2024-11-03 01:30:00 America/New_York', TIMESTAMP '2024-10-27 02:30:00 Europe/Berlin', date_trunc('hour', TIMESTAMP '2024-10-27 01:30:00' AT TIME ZONE 'Europe/Berlin'), CAST(TIMESTAMP '2024-11-03 05:30:00' AT TIME ZONE 'America/New_York' AS timestamp with time zone);
SELECT with_timezone(TIMESTAMP '2024-10-27 02:30:00', 'Europe/Berlin'), TIMESTAMP '2024-10-27 01:30:00 Europe/London', date_add('day', 1, TIMESTAMP '2024-10-26 02:30:00 Europe/Berlin'), TIMESTAMP '2024-11-27 02:30:00 Europe/Berlin' - INTERVAL '1' MONTH;
SELECT hour(placed_at AT TIME ZONE '-03:30'), date_trunc('hour', placed_at AT TIME ZONE '+05:45'), to_iso8601(from_unixtime(0, 'Asia/Tokyo')), placed_at AT TIME ZONE 'Asia/Tokyo' > placed_at, date_diff('month', placed_at, placed_at AT TIME ZONE 'Asia/Tokyo' + INTERVAL '29' DAY) FROM orders ORDER BY id;
SELECT CAST(TIMESTAMP '2024-01-01 00:00:00' AS varchar), CAST(TIMESTAMP '2024-01-01 00:00:00' + INTERVAL '1' DAY AS varchar), CAST(date_add('day', 1, TIMESTAMP '2024-01-01 00:00:00.5') AS varchar), CAST(placed_at AS timestamp(0)), CAST(CAST(shipped_on AS timestamp) AS varchar), to_unixtime(shipped_on), shipped_on - DATE '2024-03-01' FROM orders ORDER BY id;
SELECT date_format(placed_at, '%c/%e %k %l %f %r %% it''s $1 {x}'), format_datetime(placed_at, 'yyyy-MM-dd''T''HH:mm:ss.SSS h a e ww xxxx ''%''') FROM orders ORDER BY id;
SELECT v, try(date_parse(v, '%Y-%m-%d %H:%i')), try(parse_datetime(v, 'yyyy-MM-dd HH:mm')) FROM (VALUES '2024-1-2 3:4', '2024-02-30 00:00', '2024-01-02  03:04', '2024-01-0203:04', '24-01-02 03:04', '2024-01-02 24:00', ' 2024-01-02 03:04', 'epoch', 'infinity') AS t (v) ORDER BY v;
SELECT date_parse('10:30', '%H:%i'), date_parse('March 5', '%M %e');
SELECT date_parse('20240305', '%Y%m%d'), date_parse('5 mar 2024', '%e %b %Y'), date_parse('2024 12:15 AM', '%Y %h:%i %p');
SELECT date_parse('2024-03-05 12:15', '%Y-%m-%d %h:%i');
SELECT sequence(DATE '2024-01-31', DATE '2024-04-30', INTERVAL '1' MONTH), sequence(DATE '2024-01-02', DATE '2024-01-01'), from_unixtime(-0.0005), from_unixtime(1.9996);
SELECT TIMESTAMP '2024-01-02 03:04:05.6 -05:00', TIMESTAMP '2024-01-02 03:04-05:00', TIMESTAMP '2024-01-02 03:04:05 UTC', TIMESTAMP '2024-01-02';
SELECT DATE '2024-01-01' + INTERVAL '1' HOUR;
SELECT date_add('hour', 1, DATE '2024-01-01');
SELECT id FROM orders WHERE shipped_on > '2024-01-01';
SELECT format_datetime(TIMESTAMP '2024-01-02 03:04:05', 'h ''o''''clock'''), format_datetime(TIMESTAMP '2024-01-02 03:04:05', 'h''h');
SELECT try(parse_datetime('2024-01-02 03:04:05.12', 'yyyy-MM-dd HH:mm:ss.SSS')), try(parse_datetime('2 Jan 2024', 'd MMMM yyyy')), try(date_parse('2 January 2024', '%e %b %Y')), try(date_parse('2024-01-02t03:04:05z', '%Y-%m-%dT%H:%i:%sZ'));
SELECT try(date_parse('2023 366', '%Y %j'));
SELECT v, try_cast('2024-01-02 03:04:05' || v AS timestamp) FROM (VALUES ' CET', ' PST', ' GMT', ' UT', 'z', ' UTC+1', ' Etc/GMT+1', ' europe/paris', ' Foo/Bar', ' +25:00', ' PM', ' America/Port-au-Prince') AS t (v) ORDER BY v;
SELECT date_add('day', 1, if(true, TIMESTAMP '2024-03-09 12:00:00 America/New_York', TIMESTAMP '2024-03-09 12:00:00 UTC'));
SELECT hour(CAST(ARRAY[placed_at AT TIME ZONE 'Asia/Tokyo'] AS array(timestamp with time zone))[1]) FROM orders WHERE id = 1;
SELECT try(sequence(DATE '2024-01-03', DATE '2024-01-01', INTERVAL '-1' DAY));
SELECT sequence(DATE '2024-01-01', DATE '2024-01-02', INTERVAL '12' HOUR);
SELECT cardinality(sequence(TIMESTAMP '2024-03-09 12:00:00 America/New_York', TIMESTAMP '2024-03-11 12:00:00 America/New_York', INTERVAL '1' DAY));

-- Aggregates and windows
SELECT avg(price), avg(-price), avg(DISTINCT price), avg(price) FILTER (WHERE id < 3), avg(CAST(quantity AS decimal(5, 0))), avg(price) FILTER (WHERE false) FROM orders;
SELECT avg(price) OVER (ORDER BY id), count_if(paid) OVER (ORDER BY id DESC), max_by(name, id) OVER (ORDER BY id), array_agg(id) OVER (ORDER BY id ROWS 1 PRECEDING) FROM orders ORDER BY id;
SELECT size, approx_percentile(n * n, ARRAY[0, 0.1, 0.25, 0.5, 0.9, 1]), approx_percentile(n * 1.5e0, 0.5), approx_distinct(n) FROM UNNEST(ARRAY[1, 2, 3, 4, 10, 11, 20]) AS a (size), UNNEST(sequence(1, size)) AS b (n) GROUP BY size ORDER BY size;
SELECT approx_percentile(price, 0.5), approx_percentile(id, 0.5) FILTER (WHERE false), approx_distinct(id) FILTER (WHERE false), stddev(id) FILTER (WHERE id = 1), corr(1e0, score), histogram(id) FILTER (WHERE false), map_agg(id, id) FILTER (WHERE false) FROM orders;
SELECT max_by(email, id, 3), min_by(name, score, 9), max(score, 2) FROM orders;
SELECT max(tags), min(ROW(plan, id)) FROM orders;
SELECT lag(id, 0) OVER w, lead(id, quantity) OVER w, first_value(email) IGNORE NULLS OVER w FROM orders WHERE quantity >= 0 WINDOW w AS (ORDER BY id DESC) ORDER BY id;
SELECT plan, id FROM orders GROUP BY plan;
SELECT 1, count(*) FROM orders GROUP BY 1;
SELECT 5 AS n, id FROM orders ORDER BY n, id DESC;
SELECT id AS quantity, quantity AS id FROM orders ORDER BY id, -quantity;
SELECT id FROM orders ORDER BY quantity + 0 DESC NULLS FIRST LIMIT ALL;
SELECT upper(plan), count(*) FROM orders GROUP BY upper(plan) ORDER BY count(*) DESC, upper(plan);
SELECT DISTINCT plan FROM orders ORDER BY id;
SELECT count(DISTINCT ROW(plan, paid)), count(DISTINCT (plan, paid)) FROM orders;
SELECT date_diff('day', min(placed_at), max(placed_at)), max(placed_at) - min(placed_at), upper(max(name)), array_distinct(array_agg(plan ORDER BY id)), contains(array_agg(id), max(id)), json_extract_scalar(max(body), '$.total'), regexp_like(max(email), 'f') FROM orders;
SELECT upper((SELECT max(name) FROM orders)), 12 / (SELECT count(*) FROM orders);
SELECT (SELECT id FROM orders);
SELECT max(x, 2), max_by(n, x), max_by(n, x, 2), max(CAST(x AS real)), greatest(CAST(nan() AS real), CAST(1 AS real)), CAST(nan() AS real) IN (CAST(nan() AS real)) FROM (VALUES (1, nan()), (2, 1e0), (3, 2e0)) AS t (n, x);
SELECT lag(id, -1) OVER (ORDER BY id) FROM orders ORDER BY id;

-- Arrays, maps and rows
SELECT tags[3] FROM orders;
SELECT element_at(tags, 0) FROM orders;
SELECT MAP(ARRAY['a'], ARRAY[1])['b'];
SELECT i, n, slice(ARRAY[1, 2, 3], i, n) FROM UNNEST(ARRAY[-4, -3, -1, 1, 3, 4]) AS a (i), UNNEST(ARRAY[0, 2, 9]) AS b (n) ORDER BY 1, 2;
SELECT array_intersect(ARRAY[3, 1, 2, NULL], ARRAY[2, 3, NULL]), array_intersect(ARRAY[2, 3], ARRAY[3, 1, 2]), array_intersect(ARRAY[2, 3], ARRAY[3, 2]), array_except(ARRAY[3, 1, 3, NULL], ARRAY[1]), flatten(ARRAY[ARRAY[1], NULL]), sequence(3, 1), array_join(ARRAY[1, NULL], ','), array_sort(ARRAY[2, NULL, 1]);
SELECT tags || 'z', 'z' || tags, tags || CAST(NULL AS varchar), contains(tags, CAST(NULL AS varchar)), contains(tags, plan), array_position(tags, plan), transform(tags, x -> x || name), transform(tags, item -> cardinality(array_remove(tags, item))) FROM orders ORDER BY id;
SELECT id, a, b, n FROM orders, UNNEST(tags, ARRAY[1]) WITH ORDINALITY AS t (a, b, n) ORDER BY id, n;
SELECT a, b FROM UNNEST(ARRAY[ROW(1, 'x'), ROW(2, NULL)]) AS t (a, b) ORDER BY a;
SELECT CAST(ARRAY['1', '2'] AS array(integer)), try_cast(ARRAY['x'] AS array(integer)), CAST(ARRAY[1.5e0] AS array(bigint)), CAST(ROW(1, 'x') AS ROW(Big integer, b varchar)), ARRAY[DATE '2024-01-02'], ARRAY[placed_at], ARRAY[price], ARRAY[] FROM orders ORDER BY id;
SELECT r.a, t.r.a FROM (SELECT CAST(ROW(1) AS ROW(a integer)) AS r) AS t;
SELECT tags = ARRAY['x', NULL] FROM orders ORDER BY id;
SELECT (plan, paid) IN (('pro', true), ('team', true)) FROM orders ORDER BY id;
SELECT array_max(ARRAY[1e0, nan(), 2e0]), array_max(ARRAY[nan()]), contains(ARRAY[nan(), NULL], nan()), array_position(ARRAY[nan()], nan()), array_remove(ARRAY[nan(), 1e0], nan()), array_join(ARRAY['a', NULL], ',', NULL);

-- JSON
SELECT v, json_extract_scalar(v, '$.a'), json_format(json_extract(v, '$.a')), json_size(v, '$.a'), json_extract_scalar(v, '$.a.b'), json_extract_scalar(v, '$.a[0]'), json_array_length(v) FROM (VALUES '{"a":1.50}', '{"a" : 1E2}', '{"a":-0}', '{"a":12345678901234567890123}', '{"a":null}', '{"a":"\u00e9\/\n\u001f😀"}', '{"a":"\ud83d"}', '{"a":1,"a":2}', '{"a":1,', '{"a":1} x', '{"a":1}{"b":2}', '{"A":1}', '{"\u0061":1}', '{"a":{"b":0.10,"0":7}}', '{"a":[true, {"b":1}]}', '{"a":"x","b":oops}', '{"b":oops,"a":1}', '{"a":NaN}', '{"a":2,}', '{"a":{"b":1,', '{a:1}', '[1, [2]]', '[1,', '5', '"a"', '', ' {"a":""} ') AS t (v) ORDER BY v;
SELECT json_extract_scalar('{"a-b":1}', '$.a-b'), json_extract_scalar('{"a":1}', '$[''a'']');
SELECT json_extract('{"a":[{"b":1}]}', '$.a[*].b');
SELECT json_format(json_parse('{"z":1.50, "b":[1, {"y":null,"x":"😀"}], "z":2}')), json_parse('"a"'), json_array_contains('[1.0, 2, "3", true]', 1), json_array_contains('[1.0, 2]', 2e0), json_array_contains('[1.0]', 1.0), json_array_contains('[[1]]', 1);
SELECT CAST(json_parse('1.5') AS integer), CAST(json_parse('"12"') AS integer), CAST(json_parse('true') AS double), CAST(json_parse('2') AS boolean), CAST(json_parse('null') AS varchar), CAST(json_parse('[null]') AS array(json)), try_cast(json_parse('{}') AS array(integer)), try_cast(json_parse('[1]') AS varchar), CAST(json_parse('null') AS array(integer));
SELECT CAST(json_extract(body, '$.items') AS array(ROW(sku varchar, qty integer))), json_format(CAST(ARRAY[price] AS json)), CAST(paid AS json), json_format(CAST(name AS json)) FROM orders ORDER BY id;
SELECT CAST(json_parse('{"a":[1]}') AS map(varchar, array(bigint))), CAST(json_parse('{"a":{"b":1}}') AS map(varchar, json))['a'];
SELECT json_extract_scalar('[1,2]', '$[01]'), json_extract_scalar('{"01":3}', '$[01]');
SELECT try_cast(json_parse('[1,"a"]') AS ROW(a integer, b varchar));

-- Names and joins
SELECT * FROM orders a JOIN (VALUES ('pro', 1)) AS b (plan, seats) USING (plan) ORDER BY id;
SELECT a.plan FROM orders a JOIN orders b USING (plan);
SELECT id FROM orders a, orders b;
SELECT b.*, A.ID, a."Name" day FROM orders a RIGHT JOIN (SELECT 9 AS x) b ON a.id = b.x;
SELECT id, x FROM orders CROSS JOIN LATERAL (SELECT id * 2 AS x) WHERE id NOT IN (SELECT quantity FROM orders WHERE quantity IS NOT NULL) ORDER BY id;
SELECT id + 1 AS next, next + 1 FROM orders;
SELECT plan FROM orders EXCEPT ALL SELECT 'pro' UNION ALL (SELECT name FROM orders ORDER BY id LIMIT 1) INTERSECT SELECT 'Ada Quill' ORDER BY plan;
SELECT 1 UNION SELECT 'a';
SELECT 1 AS n UNION ALL SELECT 2.5 ORDER BY -n;
SELECT a.id, b.id, c.id FROM orders a, orders b RIGHT JOIN orders c ON b.id = c.id + 5 WHERE a.id < 3 ORDER BY 1, 3;
SELECT * FROM (VALUES (1) + 2, 4) ORDER BY 1;
SELECT NULL, NULL + 1, coalesce(NULL, NULL), NOT NULL, NULL = NULL, - -1, 1--1;
