-- KEYS: meta, void. ARGV: the token of an invalidation that is no longer spreading.
local _, others, own = spreading()
if own then
  redis.call('UNLINK', KEYS[2]) -- see invalidate.lua
  redis.call('HSET', KEYS[1], 'spreading', others)
end
return 1
