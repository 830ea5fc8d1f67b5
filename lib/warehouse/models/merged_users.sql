-- One row for each user id that an alias call merged, with the user that it now counts as. As in forward(), only a
-- server may merge, and a previousId that is the call's own anonymous id is a device and no user.
WITH alias_calls AS (
  SELECT
    *,
    trim(regexp_replace(json_extract_scalar(payload, '$.previousId'), relay_invisible, ''), relay_spaces) AS previous_id
  FROM activity
  WHERE source = 'server' AND type = 'server.alias'
),

-- The latest call wins, both for an id that was merged twice and for two ids that were merged each way.
ranked AS (
  SELECT
    previous_id,
    user_id,
    row_number() OVER (PARTITION BY previous_id ORDER BY occurred_at DESC, received_at DESC, event_id DESC) AS for_id,
    first_value(user_id) OVER (
      PARTITION BY least(previous_id, user_id), greatest(previous_id, user_id)
      ORDER BY occurred_at DESC, received_at DESC, event_id DESC
    ) AS survivor
  FROM alias_calls
  WHERE previous_id <> user_id
    AND previous_id IS DISTINCT FROM anonymous_id
    AND NOT regexp_like(previous_id, relay_placeholders)
),

one_merge AS (
  SELECT previous_id, user_id FROM ranked WHERE for_id = 1 AND user_id = survivor
),

-- Each of the next steps doubles the length of the chains that are followed: A into B and B into C gives A into C. A step
-- is a join of the rows to themselves, written as a window because Athena would read the archive again for a join.
two_merges AS (
  SELECT previous_id, coalesce(next_id, user_id) AS user_id
  FROM (
    SELECT *, max(if(is_link, user_id)) OVER (PARTITION BY if(is_link, previous_id, user_id)) AS next_id
    FROM one_merge CROSS JOIN (VALUES true, false) AS copies (is_link)
  ) AS paired
  WHERE NOT is_link
),

four_merges AS (
  SELECT previous_id, coalesce(next_id, user_id) AS user_id
  FROM (
    SELECT *, max(if(is_link, user_id)) OVER (PARTITION BY if(is_link, previous_id, user_id)) AS next_id
    FROM two_merges CROSS JOIN (VALUES true, false) AS copies (is_link)
  ) AS paired
  WHERE NOT is_link
),

eight_merges AS (
  SELECT previous_id, coalesce(next_id, user_id) AS user_id
  FROM (
    SELECT *, max(if(is_link, user_id)) OVER (PARTITION BY if(is_link, previous_id, user_id)) AS next_id
    FROM four_merges CROSS JOIN (VALUES true, false) AS copies (is_link)
  ) AS paired
  WHERE NOT is_link
)

SELECT previous_id, user_id FROM eight_merges
