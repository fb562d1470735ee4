-- KEYS: meta, log, and for a key its entry and lease. ARGV, after the prelude's:
-- the log's length, the life in ms of a lease to grant on the key ('0' for none),
-- the namespace, the kind, and then pairs of a name and its mark.
--
-- It returns the lease, or ''.
local epoch, seq = open()[2], nil
for i = 8, #ARGV, 2 do
  seq = string.format('%d', redis.call('HINCRBY', KEYS[1], 'seq', '1'))
  if KEYS[3] then
    redis.call('UNLINK', KEYS[3], KEYS[4])
  else
    redis.call('HSET', KEYS[1], ARGV[i + 1], seq)
  end
  redis.call('XADD', KEYS[2], 'MAXLEN', '~', ARGV[4], seq .. '-0', 'namespace', ARGV[6], 'kind', ARGV[7], 'name', ARGV[i])
end
if ARGV[5] == '0' then
  return ''
end
local lease = epoch .. ' ' .. seq .. ' ' .. ARGV[1]
redis.call('SET', KEYS[4], lease, 'PX', ARGV[5])
return lease
