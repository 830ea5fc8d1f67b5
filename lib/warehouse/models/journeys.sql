-- One row for each track, page or screen call, with the names of the next four calls in its session.
SELECT
  session_id,
  person_id,
  sequence,
  occurred_at,
  name,
  lead(name, 1) OVER (PARTITION BY session_id ORDER BY sequence) AS name_2,
  lead(name, 2) OVER (PARTITION BY session_id ORDER BY sequence) AS name_3,
  lead(name, 3) OVER (PARTITION BY session_id ORDER BY sequence) AS name_4,
  lead(name, 4) OVER (PARTITION BY session_id ORDER BY sequence) AS name_5
FROM session_calls
