package memory

import (
	"errors"
	"testing"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

func TestAContainersLimitWinsOverTheMachine(t *testing.T) {
	unlimited := func() (uint64, error) { return 0, errors.New("no limit") }
	if got := halfOfSmallest(memlimit.Limit(64<<30), memlimit.Limit(2<<30)); got != 1<<30 {
		t.Errorf("in a container: %d", got)
	}
	if got := halfOfSmallest(memlimit.Limit(64<<30), unlimited); got != 32<<30 {
		t.Errorf("outside one: %d", got)
	}
}
