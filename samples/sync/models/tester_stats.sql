-- How many tasks each tester has finished, among the events that the archive keeps.
SELECT user_id, count(*) AS tasks
FROM activity
WHERE source = 'smp' AND type = 'task.completed' AND state <> 'dead' AND user_id IS NOT NULL
GROUP BY user_id
