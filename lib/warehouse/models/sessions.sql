-- One row for each session: a device's track, page and screen calls with no long gap and no change of user between them.
SELECT
  session_id,
  anonymous_id,
  person_id,
  row_number() OVER (PARTITION BY person_id ORDER BY min(occurred_at), session_id) AS session_number,
  min(occurred_at) AS started_at,
  max(occurred_at) AS ended_at,
  count(*) AS events
FROM session_calls
GROUP BY session_id, anonymous_id, person_id
