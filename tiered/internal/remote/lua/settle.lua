-- KEYS: meta, void. ARGV: the token of an invalidation that is no longer spreading.
--
-- It returns 0 if the partition had stopped taking it to be, or had been emptied.
local _, others, own = spreading()
if own then
  redis.call('UNLINK', KEYS[2]) -- see invalidate.lua
  redis.call('HSET', KEYS[1], 'spreading', others)
end
return own and 1 or 0
