-- KEYS: an instance's bell. It ends that instance's blocked XREAD, which nothing
-- on the client's side can do short of closing the client.
redis.call('XADD', KEYS[1], '*', 'closed', '1')
return redis.call('PEXPIRE', KEYS[1], '10000')
