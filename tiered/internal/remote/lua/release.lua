-- KEYS: lease, note. ARGV: a token, and the life in ms of a note that the load has
-- failed ('0' leaves none).
--
-- It ends the lease and returns 1, if the token holds it.
local lease = redis.call('GET', KEYS[1])
if not lease or string.match(lease, '%x+$') ~= ARGV[1] then
  return 0
end
redis.call('DEL', KEYS[1])
if ARGV[2] ~= '0' then
  redis.call('SET', KEYS[2], '1', 'PX', ARGV[2])
end
return 1
