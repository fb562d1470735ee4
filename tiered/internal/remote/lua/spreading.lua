-- An invalidation that takes several calls is "spreading" until all have run.
-- Meanwhile a loader may still read, in another partition, what it is to remove.
-- So new entries keep the stamp from before it, and it covers them too.
--
-- Meta's field 'spreading' has a '<token> <stamp> <last second>;' for each.
-- spreading returns the least stamp among those that have not run out, the text of
-- all but the caller's, and the stamp of the caller's.
local function spreading()
  local field = redis.call('HMGET', KEYS[1], 'spreading')[1]
  if not field or field == '' then
    return nil, ''
  end
  local now, others, least, own = tonumber(redis.call('TIME')[1]), {}, nil, nil
  for text, token, stamp, last in string.gmatch(field, '((%x+) (%d+) (%d+);)') do
    if tonumber(last) >= now then
      if not least or tonumber(stamp) < tonumber(least) then
        least = stamp
      end
      if token == ARGV[1] then
        own = stamp
      else
        others[#others + 1] = text
      end
    end
  end
  return least, table.concat(others), own
end
