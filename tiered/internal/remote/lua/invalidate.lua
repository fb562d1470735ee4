-- KEYS: meta, log, and then a key's entry and lease, or else void. ARGV, after the
-- prelude's: the log's length, a life in ms, the namespace, the kind, and then
-- pairs of a name and its mark. The life is that of a lease to grant on the key,
-- or else how long the invalidation may be spreading. '0' is neither.
--
-- It returns the lease, or ''.
local KEPT_MOVERS = 4
local life, kind = ARGV[5], ARGV[7]

local function moveTagMark(tag, mark, seq)
  local floor, list = movers(mark, redis.call('HMGET', KEYS[1], mark)[1] or '0')
  local own = fingerprint(tag)
  local kept = {own .. ':' .. seq}
  for mover, other, at in string.gmatch(list, '((%x+):(%d+))') do
    if other ~= own then
      if #kept == KEPT_MOVERS then
        floor = at
        break
      end
      kept[#kept + 1] = mover
    end
  end
  redis.call('HSET', KEYS[1], mark, seq, 't:' .. mark, floor .. ' ' .. table.concat(kept, ' '))
end

local meta = open()
if meta.err then
  return meta
end
-- A full server lets a script go on writing if its first write is one that frees
-- memory, even if it frees none.
redis.call('UNLINK', unpack(KEYS, 3))

if kind ~= 'key' and life ~= '0' then
  local _, others, stamp = spreading()
  local last = tonumber(redis.call('TIME')[1]) + math.ceil(tonumber(life) / 1000)
  redis.call('HSET', KEYS[1], 'spreading', others .. ARGV[1] .. ' ' .. (stamp or meta[3]) .. ' ' .. last .. ';')
end

local seq
for i = 8, #ARGV, 2 do
  seq = string.format('%d', redis.call('HINCRBY', KEYS[1], 'seq', '1'))
  if kind == 'tag' then
    moveTagMark(ARGV[i], ARGV[i + 1], seq)
  elseif kind == 'namespace' then
    redis.call('HSET', KEYS[1], ARGV[i + 1], seq)
  end
  redis.call('XADD', KEYS[2], 'MAXLEN', '~', ARGV[4], seq .. '-0', 'namespace', ARGV[6], 'kind', kind, 'name', ARGV[i])
end
if kind ~= 'key' or life == '0' then
  return ''
end
local lease = meta[2] .. ' ' .. seq .. ' ' .. ARGV[1]
redis.call('SET', KEYS[4], lease, 'PX', life)
return lease
