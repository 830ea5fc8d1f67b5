-- One row for each event, even if it was archived twice. Before running this, the relay replaces relay_person_key with
-- an expression that reads privacy.personKeys, and relay_placeholders with a pattern for ids such as "undefined". It
-- replaces relay_invisible and relay_spaces with the characters that it removes from an id before sending it.
WITH fields AS (
  SELECT
    *,
    CASE
      WHEN source = 'customerio' THEN json_extract_scalar(payload, '$.data.identifiers.id')
      WHEN source IN ('server', 'browser') THEN json_extract_scalar(payload, '$.userId')
      ELSE relay_person_key
    END AS given_user,
    CASE WHEN source IN ('server', 'browser') THEN json_extract_scalar(payload, '$.anonymousId') END AS given_device,
    CASE
      WHEN source NOT IN ('server', 'browser') THEN NULL
      WHEN type LIKE '%.track.%' THEN trim(json_extract_scalar(payload, '$.event'))
      WHEN type LIKE '%.page' OR type LIKE '%.screen' THEN coalesce(
        nullif(json_extract_scalar(payload, '$.name'), ''),
        nullif(json_extract_scalar(payload, '$.properties.path'), ''),
        nullif(json_extract_scalar(payload, '$.context.page.path'), ''),
        nullif(json_extract_scalar(payload, '$.category'), '')
      )
    END AS given_name
  FROM events
),

-- Number each event's records so that the one to keep is first. An event that died and was then replayed from the DLQ
-- has a dead record and a later one, and the later one is kept.
copies AS (
  SELECT
    *,
    trim(regexp_replace(given_user, relay_invisible, ''), relay_spaces) AS clean_user,
    trim(regexp_replace(given_device, relay_invisible, ''), relay_spaces) AS clean_device,
    row_number() OVER (PARTITION BY source, eventid ORDER BY state = 'dead', receivedat, archivedat) AS copy_number
  FROM fields
)

SELECT
  eventid AS event_id,
  source,
  type,
  coalesce(given_name, type) AS name,
  from_iso8601_timestamp(createdat) AS occurred_at,
  from_iso8601_timestamp(receivedat) AS received_at,
  state,
  -- A placeholder id becomes null. Otherwise everyone who lacks an id would count as one person called "undefined".
  CASE WHEN NOT regexp_like(clean_user, relay_placeholders) THEN clean_user END AS user_id,
  CASE WHEN NOT regexp_like(clean_device, relay_placeholders) THEN clean_device END AS anonymous_id,
  payload
FROM copies
WHERE copy_number = 1
