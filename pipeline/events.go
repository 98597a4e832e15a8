package pipeline

import (
	"sync"
	"time"
)

// events calls the caller's callbacks, one at a time, and records the time and counts of each stage.
type events struct {
	onProgress func(Progress)
	onNotify   func(string)

	mutex    sync.Mutex
	progress Progress
	started  time.Time
	// stages lists the finished stages in order. seconds and counts are by stage.
	stages  []string
	seconds map[string]float64
	counts  map[string]map[string]int64
}

func newEvents(config Config) *events {
	return &events{onProgress: config.Progress, onNotify: config.Notify, started: time.Now(), seconds: map[string]float64{}, counts: map[string]map[string]int64{}}
}

func (e *events) notify(message string) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.onNotify != nil {
		e.onNotify(message)
	}
}

// start begins a stage that reads a number of bytes of input.
func (e *events) start(stage string, bytes int64) {
	e.changeProgress(func(p *Progress) { *p = Progress{Stage: stage, Total: bytes} })
	e.started = time.Now()
}

func (e *events) advance(bytes int64) {
	e.changeProgress(func(p *Progress) { p.Done = min(p.Done+bytes, p.Total) })
}

func (e *events) finish(stage string, counts map[string]int64) {
	e.stages = append(e.stages, stage)
	e.seconds[stage] = float64(time.Since(e.started).Round(time.Millisecond).Milliseconds()) / 1000
	if counts != nil {
		e.counts[stage] = counts
	}
}

func (e *events) changeProgress(change func(*Progress)) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	change(&e.progress)
	if e.onProgress != nil {
		e.onProgress(e.progress)
	}
}
