-- KEYS: entry, lease. ARGV: the lease as it was granted, a life in ms, and an
-- entry. With no entry it renews the lease.
--
-- It returns 0 if the lease is gone. The whole lease is compared, because a late
-- copy of a read can take it anew, with the same token, after an invalidation.
if redis.call('GET', KEYS[2]) ~= ARGV[1] then
  return 0
end
if not ARGV[3] then
  redis.call('PEXPIRE', KEYS[2], ARGV[2])
  return 1
end
-- This write comes first so that a full server can refuse it.
local stored = redis.pcall('SET', KEYS[1], ARGV[3], 'PX', ARGV[2])
redis.call('DEL', KEYS[2])
return type(stored) == 'table' and stored.err and stored or 1
