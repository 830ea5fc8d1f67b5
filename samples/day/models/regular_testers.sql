-- The testers who have finished five tasks or more.
SELECT user_id, count(*) AS tasks
FROM activity
WHERE type = 'task.completed' AND state = 'delivered'
GROUP BY user_id
HAVING count(*) >= 5
