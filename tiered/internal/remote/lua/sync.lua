-- KEYS: meta, log. ARGV, after the prelude's: the follower's epoch, the ID of the
-- first record that it wants, and how many at most.
--
-- It returns the epoch, seq, and the seq, namespace, kind and name of each record.
local meta = open()
local reply = {meta[2], meta[3]}
if meta[2] == ARGV[4] then
  for _, record in ipairs(redis.call('XRANGE', KEYS[2], ARGV[5], '+', 'COUNT', ARGV[6])) do
    local n, fields = #reply, record[2]
    reply[n + 1] = string.match(record[1], '^%d+')
    reply[n + 2], reply[n + 3], reply[n + 4] = fields[2] or '', fields[4] or '', fields[6] or ''
  end
end
return reply
