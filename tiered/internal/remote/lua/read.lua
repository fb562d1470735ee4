-- KEYS: meta, log, entry, lease, and for a caller that is waiting, the key's note of
-- a failure. ARGV, after the prelude's: the namespace's mark, the lease's life in
-- ms ('0' takes none), the token of an entry that the caller will not accept ('*'
-- for any), and perhaps the size of the largest entry that it has room for.
--
-- It returns a status, the entry or '', and the entry's PTTL. With a lease, it adds
-- that and the words that are to begin the new entry.
-- Whatever the status, the entry is never one that has been invalidated.
local MISS, HIT, GRANTED, BUSY, LARGE = 0, 1, 2, 3, 4

-- tagsOf returns the tags among an entry's fields, which begin at the given place.
local function tagsOf(entry, at)
  local function number()
    local n, scale = 0, 1
    repeat
      local byte = string.byte(entry, at) or 0
      n, scale, at = n + byte % 128 * scale, scale * 128, at + 1
    until byte < 128 or scale > 2 ^ 70
    return n
  end
  for _ = 1, 4 do
    number()
  end
  local tags = {}
  for i = 1, math.min(number(), 1024) do
    local length = math.min(number(), #entry)
    tags[i], at = string.sub(entry, at, at + length - 1), at + length
  end
  return tags
end

-- spared reports whether only other tags have moved a mark since the stamp.
local function spared(tag, mark, seq, stamp)
  local floor, list = movers(mark, seq)
  local at = string.match(list, ' ' .. fingerprint(tag) .. ':(%d+)')
  return tonumber(at or floor) <= stamp
end

local room = ARGV[7] and tonumber(ARGV[7])
local size = room and redis.pcall('STRLEN', KEYS[3]) -- it saves a copy, where the ACL allows it
if type(size) == 'number' and size > room then
  return {LARGE, '', size}
end

local entry = redis.pcall('GET', KEYS[3])
local headerEnd, epoch, stamp, token, grace, tagMarks, _
local marks = {ARGV[4]}
if type(entry) == 'string' then
  if room and #entry > room then
    return {LARGE, '', #entry}
  end
  _, headerEnd, epoch, stamp, token, grace, tagMarks = string.find(entry, '^(%S+) (%d+) (%x+) (%d+) (%x*)\n')
  for i = 1, tagMarks and #tagMarks or 0, 4 do
    marks[#marks + 1] = string.sub(tagMarks, i, i + 3)
  end
end

local meta = open(unpack(marks))
if meta.err then
  return meta
end
local valid, tags = epoch == meta[2], nil
for i = 1, #marks do
  local seq = meta[4 + i]
  if valid and seq and tonumber(seq) > tonumber(stamp) then
    -- The marks go with the tags one by one, unless the entry has inherited more.
    tags = tags or tagsOf(entry, headerEnd + 1)
    valid = i > 1 and #tags == #marks - 1 and spared(tags[i - 1], marks[i], seq, tonumber(stamp))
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

-- A lease bears seq itself, even while entries keep an older stamp. That is what tells
-- it from one that a late copy of this call takes after the key has been invalidated.
local function granted(lease)
  local stamp = spreading()
  return {GRANTED, entry, pttl, lease, stamp and meta[2] .. ' ' .. stamp .. ' ' .. ARGV[1] or lease}
end

local lease = redis.pcall('GET', KEYS[4])
if type(lease) == 'string' then
  local leaseEpoch, holder = string.match(lease, '^(%S+) %d+ (%x+)$')
  if leaseEpoch == meta[2] then
    if holder == ARGV[1] then
      return granted(lease) -- the client sent this call twice
    end
    -- This reply has its own form: the holder, whether a load has just failed, and
    -- the entry's token.
    return {BUSY, holder, KEYS[5] and redis.pcall('GET', KEYS[5]) == '1' and 1 or 0, token}
  end
end
lease = meta[2] .. ' ' .. meta[3] .. ' ' .. ARGV[1]
redis.call('SET', KEYS[4], lease, 'PX', ARGV[5])
return granted(lease)
