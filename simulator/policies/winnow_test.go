package policies

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/policy"
)

func TestEveryStepHasASwitch(t *testing.T) {
	var switchable policy.Steps
	for _, s := range steps {
		switchable |= s.step
	}
	assert.Equal(t, policy.Refinements, switchable, "list each step of package policy in steps")
}
