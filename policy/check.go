package policy

import "fmt"

// Check verifies the policy's inner structure, for tests. It visits every slot.
func (p *Policy) Check() error {
	length, cost := 0, uint64(0)
	for _, seg := range hottestFirst {
		if err := p.checkQueue(seg); err != nil {
			return fmt.Errorf("policy: segment %d: %w", seg, err)
		}
		length += p.queues[seg].Len()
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
	var slots []Slot
	cost := uint64(0)
	for s := range p.nodes.Forward(&q.List) {
		if got := p.entry(s).segment(); got != seg {
			return fmt.Errorf("slot %d is marked for segment %d", s, got)
		}
		cost += p.costOf(s)
		if slots = append(slots, s); len(slots) > q.Len() {
			break
		}
	}
	if len(slots) != q.Len() || cost != q.cost {
		return fmt.Errorf("%d slots cost %d, but the totals say %d and %d", len(slots), cost, q.Len(), q.cost)
	}
	for s := range p.nodes.Backward(&q.List) {
		if len(slots) == 0 || s != slots[len(slots)-1] {
			return fmt.Errorf("the backward link to slot %d has no forward twin", s)
		}
		slots = slots[:len(slots)-1]
	}
	if len(slots) > 0 {
		return fmt.Errorf("%d slots cannot be reached from the back", len(slots))
	}
	return nil
}
