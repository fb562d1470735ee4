package store

// LockedKeys returns how many keys have a lock in memory.
func (s *WriteThrough[K, V]) LockedKeys() int {
	s.locks.mu.Lock()
	defer s.locks.mu.Unlock()
	return len(s.locks.inUse)
}
