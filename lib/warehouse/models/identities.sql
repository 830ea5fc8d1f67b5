-- One row for each anonymous id that was seen with a user id, giving the latest such user. Anyone can forge a browser's
-- event, so a server's event is preferred even if it is older.
WITH sightings AS (
  SELECT
    anonymous_id,
    user_id,
    row_number() OVER (
      PARTITION BY anonymous_id
      ORDER BY source = 'server' DESC, occurred_at DESC, received_at DESC, event_id DESC
    ) AS preference
  FROM activity
  -- No other source has anonymous ids. Naming these two saves Athena from listing the others' partitions.
  WHERE source IN ('server', 'browser') AND anonymous_id IS NOT NULL AND user_id IS NOT NULL
)

SELECT anonymous_id, user_id
FROM sightings
WHERE preference = 1
