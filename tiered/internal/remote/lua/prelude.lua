-- KEYS: meta, log. ARGV: the caller's token, its number of partitions, and
-- whether to check for a rollback.
--
-- open returns meta's server, epoch, seq and partitions, then the given marks, or
-- else an error for the script to return. If meta is missing, or another server
-- wrote it, invalidations may have been lost. A new epoch then makes every entry
-- of the partition invalid.
local function open(...)
  local server = ''
  if ARGV[3] == '1' then
    local info = redis.pcall('INFO', 'replication')
    if type(info) == 'string' then
      if not string.find(info, 'role:master', 1, true) then
        return {err = 'READONLY the server is a replica'}
      end
      local _, last = string.find(info, 'master_replid:', 1, true)
      if not last then
        return {err = 'NOINFO the server hides master_replid'}
      end
      server = string.sub(info, last + 1, last + 40)
    else
      -- miniredis has no such section, and nothing that could roll back.
      local reason = type(info) == 'table' and info.err or ''
      if not string.find(reason, 'section (replication) is not supported', 1, true) then
        return {err = 'NOINFO a script may not call INFO (' .. reason .. ')'}
      end
    end
  end

  local meta = redis.call('HMGET', KEYS[1], 'server', 'epoch', 'seq', 'partitions', ...)
  if meta[4] and meta[4] ~= ARGV[2] then
    return {err = 'PARTITIONS the prefix is in use with ' .. meta[4] .. ' partitions, not ' .. ARGV[2]}
  end
  if meta[2] and (server == '' or server == meta[1]) then
    return meta
  end

  -- A full server lets a script go on writing if its first write frees memory.
  redis.call('UNLINK', KEYS[1], KEYS[2])
  local now = redis.call('TIME')
  local epoch = ARGV[1] .. '.' .. now[1] .. '.' .. now[2]
  redis.call('HSET', KEYS[1], 'server', server, 'epoch', epoch, 'seq', '0', 'partitions', ARGV[2])
  return {server, epoch, '0', ARGV[2]}
end
