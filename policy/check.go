package policy

import "fmt"

// Check verifies the policy's inner structure, for tests. It visits every slot.
func (p *Policy) Check() error {
	length, cost := 0, uint64(0)
	for _, seg := range hottestFirst {
		if err := p.checkQueue(seg); err != nil {
			return fmt.Errorf("policy: segment %d: %w", seg, err)
		}
		length += p.queues[seg].length
		cost += p.queues[seg].cost
	}
	resident := 0
	for s := range Slot(p.nodes.Len()) {
		if p.Contains(s) {
			resident++
		}
	}
	if length != p.length || resident != p.length {
		return fmt.Errorf("policy: length is %d, but %d slots are linked and %d resident", p.length, length, resident)
	}
	if cost != p.cost {
		return fmt.Errorf("policy: cost is %d, but the segments hold %d", p.cost, cost)
	}
	return nil
}

func (p *Policy) checkQueue(seg segment) error {
	q := &p.queues[seg]
	length, cost := 0, uint64(0)
	for i := 0; i == 0 || i < maxLanes && q.others != nil; i++ {
		laneCost, err := p.checkLane(seg, i)
		if err != nil {
			return fmt.Errorf("lane %d: %w", i, err)
		}
		length, cost = length+q.lane(i).Len(), cost+laneCost
	}
	if length != q.length || cost != q.cost {
		return fmt.Errorf("%d slots cost %d, but the totals say %d and %d", length, cost, q.length, q.cost)
	}
	return nil
}

func (p *Policy) checkLane(seg segment, i int) (cost uint64, err error) {
	l := p.queues[seg].lane(i)
	var slots []Slot
	for s := range p.nodes.Forward(&l.List) {
		if p.entry(s).segment() != seg || p.laneIndex(s) != i {
			return 0, fmt.Errorf("slot %d belongs in segment %d, lane %d", s, p.entry(s).segment(), p.laneIndex(s))
		}
		cost += p.costOf(s)
		if slots = append(slots, s); len(slots) > l.Len() {
			break
		}
	}
	if occupied := p.queues[seg].occupied>>i&1 != 0; len(slots) != l.Len() || occupied != (l.Len() > 0) {
		return 0, fmt.Errorf("%d slots are linked, but the length is %d and occupied is %t", len(slots), l.Len(), occupied)
	}
	for s := range p.nodes.Backward(&l.List) {
		if len(slots) == 0 || s != slots[len(slots)-1] {
			return 0, fmt.Errorf("the backward link to slot %d has no forward twin", s)
		}
		slots = slots[:len(slots)-1]
	}
	if len(slots) > 0 {
		return 0, fmt.Errorf("%d slots cannot be reached from the back", len(slots))
	}
	return cost, nil
}
