-- Each tester who has finished at least three tasks, with their latest address.
SELECT user_id, max_by(json_extract_scalar(payload, '$.data.email'), occurred_at) AS email
FROM activity
WHERE type = 'task.completed' AND user_id IS NOT NULL AND json_extract_scalar(payload, '$.data.email') IS NOT NULL
GROUP BY user_id
HAVING count(*) >= 3
