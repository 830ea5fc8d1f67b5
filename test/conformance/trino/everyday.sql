-- Everyday queries across Athena's function reference, one to a line, which were written before reading local mode's code.
-- Trino answers them all. Local mode must run nine in ten, and give Trino's answer to each that it runs. `orders` is orders.sql.

-- Dates and times
SELECT date_format(placed_at, '%Y-%m-%d') FROM orders ORDER BY id;
SELECT date_format(placed_at, '%Y-%m-%d %H:%i:%s') FROM orders ORDER BY id;
SELECT date_format(placed_at, '%W %e %M %Y, %h:%i %p'), date_format(placed_at, '%a %b %y %j %T') FROM orders ORDER BY id;
SELECT date_format(shipped_on, '%x-W%v') FROM orders ORDER BY id;
SELECT format_datetime(placed_at, 'yyyy-MM-dd HH:mm:ss') FROM orders ORDER BY id;
SELECT format_datetime(placed_at, 'EEE, d MMM yyyy') FROM orders ORDER BY id;
SELECT date_parse('2024-03-05 14:07:09', '%Y-%m-%d %H:%i:%s'), date_parse('05/03/2024', '%d/%m/%Y');
SELECT parse_datetime('2024-03-05 14:07', 'yyyy-MM-dd HH:mm');
SELECT from_iso8601_timestamp(placed_text) AT TIME ZONE 'UTC' FROM orders ORDER BY id;
SELECT date(from_iso8601_timestamp(placed_text)), hour(from_iso8601_timestamp(placed_text)) FROM orders ORDER BY id;
SELECT from_iso8601_date('2024-02-29'), date('2024-02-29');
SELECT to_iso8601(placed_at), to_iso8601(shipped_on) FROM orders ORDER BY id;
SELECT CAST(placed_at AS varchar), CAST(shipped_on AS varchar) FROM orders ORDER BY id;
SELECT CAST(placed_at AS date), date(placed_at), CAST(shipped_on AS timestamp) FROM orders ORDER BY id;
SELECT CAST('2024-03-05 14:07:09.1236' AS timestamp), CAST('2024-03-05' AS date);
SELECT to_unixtime(placed_at) FROM orders ORDER BY id;
SELECT from_unixtime(1700000000), from_unixtime(1700000000123 / 1e3);
SELECT date_trunc('day', placed_at), date_trunc('week', placed_at), date_trunc('month', placed_at) FROM orders ORDER BY id;
SELECT date_trunc('month', shipped_on), date_trunc('quarter', shipped_on) FROM orders ORDER BY id;
SELECT date_add('day', 7, placed_at), date_add('month', 1, placed_at), date_add('hour', -36, placed_at) FROM orders ORDER BY id;
SELECT date_add('day', quantity, shipped_on), date_add('year', 1, shipped_on) FROM orders ORDER BY id;
SELECT date_diff('day', placed_at, CAST(shipped_on AS timestamp)), date_diff('hour', placed_at, TIMESTAMP '2024-06-01 00:00:00') FROM orders ORDER BY id;
SELECT date_diff('month', date(placed_at), shipped_on), date_diff('week', shipped_on, DATE '2024-06-01'), date_diff('year', shipped_on, DATE '2025-02-28') FROM orders ORDER BY id;
SELECT plan, date_diff('second', min(placed_at), max(placed_at)) FROM orders GROUP BY plan ORDER BY plan;
SELECT date_diff('minute', lag(placed_at) OVER (ORDER BY id), placed_at) FROM orders ORDER BY id;
SELECT placed_at + INTERVAL '1' MONTH, placed_at - INTERVAL '90' MINUTE FROM orders ORDER BY id;
SELECT shipped_on + INTERVAL '1' DAY, shipped_on - INTERVAL '1' YEAR FROM orders ORDER BY id;
SELECT placed_at - TIMESTAMP '2024-01-01 00:00:00' FROM orders ORDER BY id;
SELECT year(placed_at), quarter(placed_at), month(placed_at), day(placed_at), hour(placed_at), minute(placed_at), second(placed_at) FROM orders ORDER BY id;
SELECT day_of_week(placed_at), day_of_year(placed_at), day_of_month(placed_at), week(placed_at), year_of_week(placed_at) FROM orders ORDER BY id;
SELECT extract(YEAR FROM placed_at), extract(DOW FROM placed_at), extract(WEEK FROM placed_at), extract(SECOND FROM placed_at) FROM orders ORDER BY id;
SELECT millisecond(placed_at), last_day_of_month(placed_at) FROM orders ORDER BY id;
SELECT placed_at AT TIME ZONE 'America/New_York' FROM orders ORDER BY id;
SELECT hour(placed_at AT TIME ZONE 'America/New_York'), date(placed_at AT TIME ZONE 'Asia/Tokyo') FROM orders ORDER BY id;
SELECT date_format(placed_at AT TIME ZONE 'Europe/Berlin', '%Y-%m-%d %H:%i') FROM orders ORDER BY id;
SELECT date_trunc('day', at_timezone(with_timezone(placed_at, 'UTC'), 'America/Los_Angeles')) FROM orders ORDER BY id;
SELECT count(*) FROM orders WHERE placed_at > current_timestamp - INTERVAL '30' DAY OR shipped_on < current_date;
SELECT date_diff('day', current_date, date(now())), date_diff('day', date_add('day', -7, current_date), current_date);
SELECT id FROM orders WHERE placed_at BETWEEN DATE '2024-01-01' AND TIMESTAMP '2024-03-01 00:00:00' ORDER BY id;
SELECT d FROM UNNEST(sequence(DATE '2024-02-27', DATE '2024-03-02', INTERVAL '1' DAY)) AS t (d) ORDER BY d;

-- Strings
SELECT upper(name), lower(name), lower(email) FROM orders ORDER BY id;
SELECT length(name), reverse(name) FROM orders ORDER BY id;
SELECT trim(name), ltrim(name), rtrim(name) FROM orders ORDER BY id;
SELECT trim(BOTH '/' FROM url), trim(LEADING 'h' FROM url) FROM orders ORDER BY id;
SELECT substr(name, 2), substr(name, 1, 3), substr(name, -2), substr(name, 0, 2), substr(name, -20, 3) FROM orders ORDER BY id;
SELECT substring(email FROM 2 FOR 4), substring(email, 3) FROM orders ORDER BY id;
SELECT concat(name, ' <', email, '>'), plan || '-' || CAST(id AS varchar) FROM orders ORDER BY id;
SELECT concat_ws(', ', name, email, plan) FROM orders ORDER BY id;
SELECT split_part(email, '@', 2), split_part(email, '.', 3) FROM orders ORDER BY id;
SELECT split(email, '@'), split(email, '@')[1], split(email, '.', 2) FROM orders ORDER BY id;
SELECT strpos(email, '@'), position('example' IN email), starts_with(email, 'a') FROM orders ORDER BY id;
SELECT replace(email, 'example', 'test'), replace(name, ' ') FROM orders ORDER BY id;
SELECT lpad(CAST(id AS varchar), 4, '0'), rpad(plan, 3, '.'), rpad(plan, 8, '.-') FROM orders ORDER BY id;
SELECT email LIKE '%@example.com', email NOT LIKE '_@%', url LIKE '%utm!_source%' ESCAPE '!' FROM orders ORDER BY id;
SELECT chr(64 + id), codepoint('é'), translate(plan, 'pro', 'PR') FROM orders ORDER BY id;
SELECT levenshtein_distance(plan, 'prof'), levenshtein_distance(name, 'Emile Zoe') FROM orders ORDER BY id;
SELECT format('%s has %d', plan, quantity), format('%.2f', score) FROM orders ORDER BY id;
SELECT lower(to_hex(md5(to_utf8(email)))), to_hex(sha256(to_utf8(name))) FROM orders ORDER BY id;
SELECT to_base64(to_utf8(name)), from_utf8(from_base64('w6ltaWxl')) FROM orders ORDER BY id;
SELECT split_to_map('a=1,b=2', ',', '=')['b'];
SELECT name FROM orders ORDER BY name;
SELECT CAST(name AS varchar(3)) FROM orders ORDER BY id;

-- Regular expressions
SELECT regexp_like(email, '^[a-z]+@example\.com$'), regexp_like(email, '(?i)EXAMPLE\.org') FROM orders ORDER BY id;
SELECT regexp_extract(email, '@(.+)$', 1), regexp_extract(url, '\d+'), regexp_extract(url, 'utm_source=([^&]+)', 1) FROM orders ORDER BY id;
SELECT regexp_extract_all(url, '[a-z]+='), regexp_extract_all(url, '([a-z]+)=', 1) FROM orders ORDER BY id;
SELECT regexp_replace(name, '\s+', '_'), regexp_replace(email, '[aeiou]'), regexp_replace(email, '(.+)@(.+)', '$2/$1') FROM orders ORDER BY id;
SELECT regexp_split(email, '[@.]'), regexp_count(email, 'e') FROM orders ORDER BY id;
SELECT regexp_extract(name, '\w+'), regexp_replace(name, '\W', '') FROM orders ORDER BY id;

-- URLs
SELECT url_extract_host(url), url_extract_path(url) FROM orders ORDER BY id;
SELECT url_extract_protocol(url), url_extract_port(url), url_extract_query(url), url_extract_fragment(url) FROM orders ORDER BY id;
SELECT url_extract_parameter(url, 'utm_source'), url_extract_parameter(url, 'q'), url_extract_parameter(url, 'empty') FROM orders ORDER BY id;
SELECT url_encode(name), url_encode(email), url_decode('a+b%20c%C3%A9') FROM orders ORDER BY id;

-- Numbers
SELECT quantity / 2, quantity % 5, mod(quantity, 5), -quantity, quantity * 2 + 1 FROM orders ORDER BY id;
SELECT CAST(quantity AS double) / 7, quantity / 7e0, score / 3 FROM orders ORDER BY id;
SELECT price * quantity, price + 1, price - 0.005 FROM orders ORDER BY id;
SELECT price / 3, quantity / 2.0 FROM orders ORDER BY id;
SELECT round(100.0 * count_if(paid) / count(*), 1), round(1e2 * count(email) / count(*), 2) FROM orders;
SELECT round(score), round(score, 2), round(price), round(price, 1), round(quantity, -1) FROM orders ORDER BY id;
SELECT floor(score), ceil(score), ceiling(price), floor(price), truncate(score) FROM orders ORDER BY id;
SELECT floor(quantity / 5) * 5, ceil(quantity) FROM orders ORDER BY id;
SELECT abs(quantity), abs(price), sign(quantity), sign(score) FROM orders ORDER BY id;
SELECT power(quantity, 2), sqrt(abs(score)), round(exp(id), 6), round(ln(id), 6), round(log10(id), 6), round(log2(id), 6), round(log(3, id), 6) FROM orders ORDER BY id;
SELECT greatest(quantity, id), least(quantity, id, 4) FROM orders ORDER BY id;
SELECT width_bucket(score, 0, 10, 5) FROM orders ORDER BY id;
SELECT score / 0, sqrt(score), is_nan(sqrt(score)), is_finite(score / 0) FROM orders ORDER BY id;

-- Conversions and conditions
SELECT CAST(score AS integer), CAST(price AS bigint), CAST(paid AS integer), CAST(quantity AS boolean) FROM orders ORDER BY id;
SELECT CAST(quantity AS varchar), CAST(price AS varchar), CAST(paid AS varchar) FROM orders ORDER BY id;
SELECT CAST(score AS varchar) FROM orders ORDER BY id;
SELECT CAST(score AS decimal(10, 2)), CAST(price AS double), CAST('12.345' AS decimal(6, 2)) FROM orders ORDER BY id;
SELECT try_cast(v AS integer), try_cast(v AS double), try_cast(v AS boolean) FROM (VALUES '12', '12.5', 'abc', '', '1e3', 'true', 'yes', '1', '1_000', '0x10') AS t (v) ORDER BY v;
SELECT try_cast(v AS date), try_cast(v AS timestamp) FROM (VALUES '2024-02-29', '2023-02-29', '2024-02-29 10:00:00', '2024-02-29T10:00:00Z', '2024/02/29', 'soon') AS t (v) ORDER BY v;
SELECT try(12 / quantity), try(CAST(plan AS integer)) FROM orders ORDER BY id;
SELECT coalesce(plan, 'none'), nullif(quantity, 0), 12 / nullif(quantity, 0), if(paid, 'yes', 'no'), if(quantity > 3, 'many') FROM orders ORDER BY id;
SELECT CASE WHEN price >= 100 THEN 'large' WHEN price > 0 THEN 'small' ELSE 'none' END, CASE plan WHEN 'pro' THEN 1 WHEN 'team' THEN 2.5 END FROM orders ORDER BY id;
SELECT plan IN ('pro', 'team'), plan NOT IN ('pro', NULL), plan IS DISTINCT FROM 'pro', quantity BETWEEN 0 AND 5, email IS NULL FROM orders ORDER BY id;

-- Aggregates
SELECT count(*), count(plan), count(DISTINCT plan), count_if(paid), count_if(quantity > 100) FROM orders;
SELECT sum(quantity), avg(quantity), min(quantity), max(quantity), sum(quantity) / count(*) FROM orders;
SELECT plan, sum(price), avg(price), min(price) FROM orders GROUP BY plan ORDER BY plan;
SELECT count(*), count_if(paid), sum(quantity), max(plan), array_agg(id) FROM orders WHERE id > 100;
SELECT min_by(id, placed_at), max_by(email, placed_at), max_by(plan, id) FROM orders;
SELECT max_by(id, price, 2), max(quantity, 3), min(plan, 2) FROM orders;
SELECT bool_and(paid), bool_or(paid), every(id > 0) FROM orders;
SELECT round(stddev(quantity), 6), round(stddev_pop(quantity), 6), round(variance(quantity), 6), round(var_pop(quantity), 6), round(corr(id, quantity), 6) FROM orders;
SELECT approx_distinct(plan), approx_distinct(email) FROM orders;
SELECT approx_percentile(quantity, 0.5), approx_percentile(score, 0.9) FROM orders;
SELECT approx_percentile(id, ARRAY[0.25, 0.5, 0.75]) FROM orders;
SELECT plan, array_agg(id ORDER BY id DESC), array_agg(DISTINCT paid ORDER BY paid) FROM orders GROUP BY plan ORDER BY plan;
SELECT array_join(array_agg(plan ORDER BY id), ', ') FROM orders;
SELECT listagg(plan, ',') WITHIN GROUP (ORDER BY id) FROM orders;
SELECT arbitrary(plan), any_value(plan) FROM orders WHERE id IN (4, 6);
SELECT histogram(plan)['pro'], map_agg(id, plan)[4] FROM orders;
SELECT sum(quantity) FILTER (WHERE paid), count(*) FILTER (WHERE plan = 'pro'), sum(CASE WHEN paid THEN 1 ELSE 0 END) FROM orders;
SELECT plan, count(*) AS n FROM orders GROUP BY 1 HAVING count(*) > 1 ORDER BY n DESC;
SELECT plan, paid, grouping(plan, paid), count(*) FROM orders GROUP BY ROLLUP (plan, paid) ORDER BY 3, 1, 2;
SELECT plan, paid, count(*) FROM orders GROUP BY GROUPING SETS ((plan), (paid)) ORDER BY 1, 2, 3;
SELECT date_format(placed_at, '%Y-%m') AS month, count(*) FROM orders GROUP BY date_format(placed_at, '%Y-%m') ORDER BY month;

-- Windows
SELECT row_number() OVER (PARTITION BY plan ORDER BY placed_at DESC), rank() OVER (ORDER BY plan), dense_rank() OVER (ORDER BY plan DESC) FROM orders ORDER BY id;
SELECT ntile(4) OVER (ORDER BY id), percent_rank() OVER (ORDER BY quantity), cume_dist() OVER (ORDER BY quantity) FROM orders ORDER BY id;
SELECT lag(plan) OVER (ORDER BY id), lead(quantity, 2, 0) OVER (ORDER BY id), lag(email) IGNORE NULLS OVER (ORDER BY id) FROM orders ORDER BY id;
SELECT first_value(id) OVER w, last_value(id) OVER w, nth_value(id, 2) OVER w FROM orders WINDOW w AS (PARTITION BY plan ORDER BY id) ORDER BY id;
SELECT sum(price) OVER (ORDER BY id), avg(quantity) OVER (ORDER BY id ROWS BETWEEN 2 PRECEDING AND CURRENT ROW) FROM orders ORDER BY id;
SELECT plan, 1e0 * count(*) / sum(count(*)) OVER () FROM orders GROUP BY plan ORDER BY plan;
SELECT count(*) OVER (ORDER BY placed_at RANGE BETWEEN INTERVAL '30' DAY PRECEDING AND CURRENT ROW), count_if(paid) OVER (ORDER BY id) FROM orders ORDER BY id;

-- Arrays, maps and rows
SELECT tags, cardinality(tags) FROM orders ORDER BY id;
SELECT tags[1] FROM orders WHERE cardinality(tags) > 0 ORDER BY id;
SELECT element_at(tags, 1), element_at(tags, -1), element_at(tags, 5) FROM orders ORDER BY id;
SELECT contains(tags, 'web'), array_position(tags, 'web') FROM orders ORDER BY id;
SELECT array_join(tags, '|'), array_join(tags, '|', '?') FROM orders ORDER BY id;
SELECT array_distinct(tags), array_sort(tags), reverse(tags) FROM orders ORDER BY id;
SELECT array_max(tags), array_min(tags), slice(tags, 2, 2) FROM orders ORDER BY id;
SELECT tags || ARRAY['z'], concat(tags, ARRAY['y']), array_remove(tags, 'b') FROM orders ORDER BY id;
SELECT array_sort(array_intersect(tags, ARRAY['web', 'a'])), array_union(tags, ARRAY['web']), array_except(tags, ARRAY['web']), arrays_overlap(tags, ARRAY['web']) FROM orders ORDER BY id;
SELECT transform(tags, tag -> upper(tag)), filter(tags, tag -> tag <> 'web') FROM orders ORDER BY id;
SELECT any_match(tags, tag -> tag = 'web'), all_match(tags, tag -> length(tag) = 1), none_match(tags, tag -> tag = 'a') FROM orders ORDER BY id;
SELECT reduce(sequence(1, id), 0, (total, n) -> total + n, total -> total) FROM orders ORDER BY id;
SELECT sequence(1, id), sequence(10, 0, -5), flatten(ARRAY[ARRAY[id], ARRAY[1, 2]]) FROM orders ORDER BY id;
SELECT tag, count(*) FROM orders CROSS JOIN UNNEST(tags) AS t (tag) GROUP BY tag ORDER BY tag;
SELECT id, tag, n FROM orders CROSS JOIN UNNEST(tags) WITH ORDINALITY AS t (tag, n) ORDER BY id, n;
SELECT id, tag FROM orders LEFT JOIN UNNEST(tags) AS t (tag) ON true ORDER BY id, tag;
SELECT element_at(MAP(ARRAY['pro', 'team'], ARRAY[10, 20]), plan), map_keys(MAP(ARRAY['a'], ARRAY[id])), map_values(MAP(ARRAY['a'], ARRAY[id])) FROM orders ORDER BY id;
SELECT k, v FROM UNNEST(MAP(ARRAY['a', 'b'], ARRAY[1, 2])) AS t (k, v) ORDER BY k;
SELECT CAST(ROW(id, plan) AS ROW(id integer, plan varchar)).plan FROM orders ORDER BY id;

-- JSON
SELECT json_extract_scalar(body, '$.total'), json_extract_scalar(body, '$.gift'), json_extract_scalar(body, '$.user') FROM orders ORDER BY id;
SELECT json_extract_scalar(body, '$.items[0].sku'), json_extract_scalar(body, '$.user["first name"]') FROM orders ORDER BY id;
SELECT CAST(json_extract_scalar(body, '$.total') AS double), CAST(json_extract_scalar(body, '$.gift') AS boolean) FROM orders ORDER BY id;
SELECT json_extract(body, '$.items'), json_format(json_extract(body, '$.user')) FROM orders ORDER BY id;
SELECT json_array_length(json_extract(body, '$.items')), json_array_length(body), json_size(body, '$.user') FROM orders ORDER BY id;
SELECT json_array_contains(json_extract(body, '$.codes'), 3), json_array_contains('["a","b"]', 'a') FROM orders ORDER BY id;
SELECT CAST(json_extract(body, '$.codes') AS array(integer)), CAST(json_parse('["a","b"]') AS array(varchar)) FROM orders ORDER BY id;
SELECT id, json_extract_scalar(item, '$.sku'), CAST(json_extract_scalar(item, '$.qty') AS integer) FROM orders CROSS JOIN UNNEST(CAST(json_extract(body, '$.items') AS array(json))) AS t (item) ORDER BY 1, 2;
SELECT CAST(json_extract(body, '$.user') AS map(varchar, varchar))['first name'] FROM orders WHERE id IN (1, 3) ORDER BY id;
SELECT CAST(json_extract(body, '$.items[0].sku') AS varchar) FROM orders ORDER BY id;
SELECT json_format(CAST(tags AS json)), CAST(plan AS json) FROM orders ORDER BY id;
SELECT json_value(body, 'lax $.items[0].sku'), json_exists(body, 'lax $.gift') FROM orders ORDER BY id;
SELECT json_extract_scalar(name, '$.a') FROM orders ORDER BY id;

-- Joins, sets and subqueries
SELECT a.id, b.id FROM orders a JOIN orders b ON a.plan = b.plan AND a.id < b.id ORDER BY 1, 2;
SELECT plan, id, seats FROM orders FULL JOIN (VALUES ('pro', 5), ('gold', 50)) AS p (plan, seats) USING (plan) ORDER BY 1, 2;
SELECT id FROM orders a WHERE NOT EXISTS (SELECT 1 FROM orders b WHERE b.plan = a.plan AND b.id > a.id) ORDER BY id;
SELECT id, (SELECT max(quantity) FROM orders) - quantity FROM orders WHERE plan IN (SELECT plan FROM orders WHERE paid) ORDER BY id;
SELECT plan FROM orders UNION SELECT 'gold' EXCEPT SELECT 'free' ORDER BY 1;
SELECT plan FROM orders WHERE paid INTERSECT SELECT plan FROM orders WHERE NOT paid;
SELECT DISTINCT plan FROM orders ORDER BY plan DESC NULLS FIRST OFFSET 1 LIMIT 2;
SELECT id FROM orders ORDER BY price DESC FETCH FIRST 3 ROWS ONLY;
WITH ranked AS (SELECT *, row_number() OVER (PARTITION BY plan ORDER BY placed_at DESC) AS n FROM orders) SELECT id, plan AS "Latest Plan" FROM ranked WHERE n = 1 ORDER BY id;
WITH RECURSIVE counted (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counted WHERE n < 4) SELECT n FROM counted ORDER BY n;

-- The archive
SELECT source, state, count(*) FROM events GROUP BY 1, 2 ORDER BY 1, 2;
SELECT type, count(DISTINCT eventid) FROM events WHERE day >= CAST(current_date - INTERVAL '7' DAY AS varchar) GROUP BY 1 ORDER BY 1;
SELECT count(*) FROM events WHERE day >= date_format(date_add('day', -1, now()), '%Y-%m-%d');
SELECT eventid, date_diff('second', from_iso8601_timestamp(createdat), from_iso8601_timestamp(receivedat)) FROM events ORDER BY 1, 2;
SELECT count(DISTINCT person) FROM events CROSS JOIN UNNEST(people) AS t (person);
SELECT eventid, cardinality(ties), element_at(ties, 1).own FROM events ORDER BY eventid, archivedat;
