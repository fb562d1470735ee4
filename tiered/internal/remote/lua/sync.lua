-- KEYS: meta, log, void. ARGV, after the prelude's: the follower's epoch, the ID of
-- the first record that it wants, and how many at most.
--
-- It returns the epoch, seq, and the seq, namespace, kind and name of each record.
--
-- While a slot migrates, Redis refuses a call that names a missing key, as most
-- invalidations do. Naming void has this call refused too, so that no follower
-- vouches for a partition that cannot be invalidated.
local meta = open()
if meta.err then
  return meta
end
local reply = {meta[2], meta[3]}
-- It reads even in another epoch, so that a server without streams is found out at once.
local records = redis.call('XRANGE', KEYS[2], ARGV[5], '+', 'COUNT', meta[2] == ARGV[4] and ARGV[6] or '1')
for _, record in ipairs(records) do
  local n, fields = #reply, record[2]
  reply[n + 1] = string.match(record[1], '^%d+')
  reply[n + 2], reply[n + 3], reply[n + 4] = fields[2] or '', fields[4] or '', fields[6] or ''
end
return reply
