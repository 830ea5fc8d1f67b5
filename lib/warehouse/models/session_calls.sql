-- One row for each track, page or screen call, with its session. The sessions and journeys models are built on this one.
WITH calls AS (
  SELECT
    source || ':' || event_id AS call_id,
    coalesce('anonymous:' || anonymous_id, 'user:' || user_id) AS device,
    anonymous_id,
    user_id,
    name,
    occurred_at,
    received_at
  FROM activity
  WHERE regexp_like(type, '^(server|browser)\.(track\.|page$|screen$)')
    AND source IN ('server', 'browser')
    AND coalesce(anonymous_id, user_id) IS NOT NULL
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

-- A session starts with a device's first call, and after each gap of over tracking.sessionMinutes. Counting those starts
-- numbers the device's sessions.
numbered AS (
  SELECT
    *,
    sum(CASE WHEN gap <= relay_session_minutes * 60000 THEN 0 ELSE 1 END) OVER (
      PARTITION BY device ORDER BY occurred_at, received_at, call_id ROWS UNBOUNDED PRECEDING
    ) AS device_session
  FROM gaps
),

-- A session takes its id from its first call, and its user from its last call that has one.
in_session AS (
  SELECT
    anonymous_id,
    name,
    occurred_at,
    first_value(call_id) OVER (PARTITION BY device, device_session ORDER BY occurred_at, received_at, call_id) AS session_id,
    row_number() OVER (PARTITION BY device, device_session ORDER BY occurred_at, received_at, call_id) AS sequence,
    first_value(user_id) OVER (
      PARTITION BY device, device_session ORDER BY user_id IS NULL, occurred_at DESC, received_at DESC, call_id DESC
    ) AS latest_user
  FROM numbered
)

SELECT
  in_session.session_id,
  in_session.anonymous_id,
  coalesce(in_session.latest_user, identities.user_id, in_session.anonymous_id) AS person_id,
  in_session.sequence,
  in_session.occurred_at,
  in_session.name
FROM in_session
LEFT JOIN identities ON identities.anonymous_id = in_session.anonymous_id
