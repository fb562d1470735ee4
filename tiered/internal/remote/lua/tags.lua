-- Many tags share each mark. So beside a mark, meta's field 't:<mark>' says which
-- tags moved it last, the newest first:
--
--   <floor> <fingerprint>:<seq> <fingerprint>:<seq> ...
--
-- Any tag may have moved it up to the floor. The first release moves a mark and
-- leaves this field alone, so it counts only if it ends where the mark stands.
local function movers(mark, seq)
  local field = redis.call('HMGET', KEYS[1], 't:' .. mark)[1] or ''
  local floor, list, newest = string.match(field, '^(%d+)( %x+:(%d+).*)$')
  if newest ~= seq then
    return seq, ''
  end
  return floor, list
end

local function fingerprint(tag)
  return string.sub(redis.sha1hex(tag), 1, 6)
end
