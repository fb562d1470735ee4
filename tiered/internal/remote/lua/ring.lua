-- KEYS: a bell. It ends the blocked XREAD that names it, which nothing on the
-- client's side can do short of closing the client.
redis.call('UNLINK', KEYS[1]) -- see invalidate.lua
redis.call('XADD', KEYS[1], '*', 'rung', '1')
return redis.call('PEXPIRE', KEYS[1], '10000')
