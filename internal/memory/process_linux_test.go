package memory

import "testing"

func TestThePeakIsComparedWithTheBudget(t *testing.T) {
	peak, isOver := Exceeded(1 << 10)
	if !isOver || peak < 1<<20 {
		t.Errorf("a peak of %d bytes is over 1 KiB: %v", peak, isOver)
	}
	if _, isOver := Exceeded(2 * peak); isOver {
		t.Error("twice the peak is exceeded")
	}
}
