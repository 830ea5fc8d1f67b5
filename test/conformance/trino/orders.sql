-- Six orders, with the awkward values that real data has: nulls, negatives, halves, a leap day, a change of clocks, and text beyond ASCII.
SELECT *
FROM (
  VALUES
    (1, 'Ada Quill', 'ada@example.com', 'pro', 3, 19.99, 0.5e0, true, TIMESTAMP '2024-01-31 09:05:07.123', DATE '2024-02-29', '2024-01-31T09:05:07.123Z', 'https://www.example.com/pricing?utm_source=news&q=a%20b#plans', ARRAY['new', 'web'], '{"items":[{"sku":"a","qty":2},{"sku":"b","qty":1}],"total":19.99,"gift":true,"user":{"first name":"Ada"},"codes":[1,2,3]}'),
    (2, '  bo straße ', 'Bo@Example.ORG', 'free', 0, 0.00, 2.5e0, false, TIMESTAMP '2024-02-29 23:59:59.999', DATE '2024-03-01', '2024-02-29T23:59:59.999-05:00', 'http://example.org:8080/a/b/', ARRAY['web'], '{"items":[],"total":0,"gift":false,"user":null,"codes":[]}'),
    (3, 'Émile Zoë', 'emile+tag@mail.example.co.uk', 'pro', -7, -5.25, -1.5e0, true, TIMESTAMP '2024-03-10 07:30:00.000', NULL, '2024-03-10T07:30:00+01:00', 'https://example.com', ARRAY['b', 'a', 'b'], '{"items":[{"sku":"c","qty":10}],"total":1e+21,"user":{"first name":"Émile"},"codes":[3,null]}'),
    (4, '山田 😀', NULL, 'team', 12, 1250.50, 1234.5678e0, NULL, TIMESTAMP '2024-12-30 00:00:00.000', DATE '2025-01-02', '2024-12-30T00:00:00Z', 'https://example.com/search?q=x+y&q=z&empty=', CAST(ARRAY[] AS array(varchar)), '{"total":"12.50"}'),
    (5, '', 'e@example.com', 'pro', 5, 7.10, NULL, false, TIMESTAMP '2023-01-01 12:00:00.500', DATE '2023-01-01', '2023-01-01T12:00:00.5Z', '/relative/path?x=1', NULL, '{}'),
    (6, NULL, 'f@example.com', NULL, NULL, NULL, 1e-1, true, NULL, DATE '2024-11-03', NULL, NULL, ARRAY['x', NULL], NULL)
) AS t (id, name, email, plan, quantity, price, score, paid, placed_at, shipped_on, placed_text, url, tags, body)
