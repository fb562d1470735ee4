-- KEYS: meta, log, entry, lease. ARGV, after the prelude's: the namespace's mark,
-- the lease's life in ms ('0' takes none), and the token of an entry that the
-- caller will not accept ('*' for any).
--
-- It returns a status, the entry or '', the entry's PTTL, and the lease or ''.
-- Whatever the status, the entry is never one that has been invalidated.
local MISS, HIT, GRANTED, BUSY = 0, 1, 2, 3

local entry = redis.pcall('GET', KEYS[3])
local epoch, stamp, token, grace, tags, _
local marks = {ARGV[4]}
if type(entry) == 'string' then
  _, _, epoch, stamp, token, grace, tags = string.find(entry, '^(%S+) (%d+) (%x+) (%d+) (%x*)\n')
  for i = 1, tags and #tags or 0, 4 do
    marks[#marks + 1] = string.sub(tags, i, i + 3)
  end
end

local meta = open(unpack(marks))
local valid = epoch == meta[2]
for i = 5, #meta do
  if valid and meta[i] and tonumber(meta[i]) > tonumber(stamp) then
    valid = false
  end
end

local pttl, fresh = 0, false
if valid then
  pttl = redis.call('PTTL', KEYS[3])
  fresh = pttl > tonumber(grace)
elseif entry and not epoch then
  -- Not an entry at all. The caller counts it, and comes back to replace it.
  entry, token, fresh = '', '-', true
else
  entry, token = '', ''
end
if fresh and ARGV[6] ~= token and ARGV[6] ~= '*' then
  return {HIT, entry, pttl}
end
if ARGV[5] == '0' then
  return {MISS, entry, pttl}
end

local lease = redis.pcall('GET', KEYS[4])
if type(lease) == 'string' then
  local leaseEpoch, holder = string.match(lease, '^(%S+) %d+ (%x+)$')
  if leaseEpoch == meta[2] then
    if holder == ARGV[1] then
      return {GRANTED, entry, pttl, lease} -- the client sent this call twice
    end
    return {BUSY, '', 0, token} -- in the lease's place, since the entry is not sent
  end
end
lease = meta[2] .. ' ' .. meta[3] .. ' ' .. ARGV[1]
redis.call('SET', KEYS[4], lease, 'PX', ARGV[5])
return {GRANTED, entry, pttl, lease}
