-- One row for each anonymous id that was seen with a user id, giving the latest such user. Anyone can forge a browser's
-- event, so a server's event is preferred even if it is older.
WITH links AS (
  SELECT
    *,
    -- As in forward(), a server's alias call with no anonymous id links its previousId.
    coalesce(
      anonymous_id,
      if(
        type = 'server.alias',
        nullif(
          trim(regexp_replace(json_extract_scalar(payload, '$.previousId'), relay_invisible, ''), relay_spaces),
          user_id
        )
      )
    ) AS device_id
  FROM activity
  -- No other source has anonymous ids. Naming these two saves Athena from listing the others' partitions.
  WHERE source IN ('server', 'browser') AND user_id IS NOT NULL
),

sightings AS (
  SELECT
    device_id,
    user_id,
    row_number() OVER (
      PARTITION BY device_id
      ORDER BY source = 'server' DESC, occurred_at DESC, received_at DESC, event_id DESC
    ) AS preference
  FROM links
  WHERE NOT regexp_like(device_id, relay_placeholders)
)

SELECT sightings.device_id AS anonymous_id, coalesce(merged_users.user_id, sightings.user_id) AS user_id
FROM sightings
LEFT JOIN merged_users ON merged_users.previous_id = sightings.user_id
WHERE sightings.preference = 1
