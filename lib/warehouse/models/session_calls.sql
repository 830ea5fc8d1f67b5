-- One row for each track, page or screen call, with its session. The sessions and journeys models are built on this one.
WITH calls AS (
  SELECT
    source || ':' || event_id AS call_id,
    coalesce('anonymous:' || anonymous_id, 'user:' || coalesce(merged_users.user_id, activity.user_id)) AS device,
    anonymous_id,
    coalesce(merged_users.user_id, activity.user_id) AS user_id,
    name,
    occurred_at,
    received_at
  FROM activity
  LEFT JOIN merged_users ON merged_users.previous_id = activity.user_id
  WHERE regexp_like(type, '^(server|browser)\.(track\.|page$|screen$)')
    AND source IN ('server', 'browser')
    AND coalesce(anonymous_id, activity.user_id) IS NOT NULL
),

-- The gap is the time since the same device's previous call.
gaps AS (
  SELECT
    *,
    date_diff(
      'millisecond',
      lag(occurred_at) OVER (PARTITION BY device ORDER BY occurred_at, received_at, call_id),
      occurred_at
    ) AS gap
  FROM calls
),

-- A visit starts with a device's first call, and after each gap of over tracking.sessionMinutes. Counting those starts
-- numbers the device's visits.
visits AS (
  SELECT
    *,
    sum(CASE WHEN gap <= relay_session_minutes * 60000 THEN 0 ELSE 1 END) OVER (
      PARTITION BY device ORDER BY occurred_at, received_at, call_id ROWS UNBOUNDED PRECEDING
    ) AS visit
  FROM gaps
),

-- For a call that has a user id, the previous user is that of the visit's last call before it that had one.
users AS (
  SELECT
    *,
    lag(user_id) OVER (PARTITION BY device, visit, user_id IS NULL ORDER BY occurred_at, received_at, call_id) AS previous_user
  FROM visits
),

-- A visit is one session, and another after each change of user.
numbered AS (
  SELECT
    *,
    sum(CASE WHEN user_id <> previous_user THEN 1 ELSE 0 END) OVER (
      PARTITION BY device, visit ORDER BY occurred_at, received_at, call_id ROWS UNBOUNDED PRECEDING
    ) AS user_changes
  FROM users
),

-- A session takes its id from its first call. Those of its calls that have a user id all have the same one.
in_session AS (
  SELECT
    anonymous_id,
    name,
    occurred_at,
    first_value(call_id) OVER (PARTITION BY device, visit, user_changes ORDER BY occurred_at, received_at, call_id) AS session_id,
    row_number() OVER (PARTITION BY device, visit, user_changes ORDER BY occurred_at, received_at, call_id) AS sequence,
    max(user_id) OVER (PARTITION BY device, visit, user_changes) AS session_user_id
  FROM numbered
)

SELECT
  in_session.session_id,
  in_session.anonymous_id,
  coalesce(in_session.session_user_id, identities.user_id, in_session.anonymous_id) AS person_id,
  in_session.sequence,
  in_session.occurred_at,
  in_session.name
FROM in_session
LEFT JOIN identities ON identities.anonymous_id = in_session.anonymous_id
