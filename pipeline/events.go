package pipeline

import (
	"fmt"
	"sync"
	"time"
)

// events calls the caller's functions, one at a time, and keeps a record of the stages.
type events struct {
	onProgress func(Progress)
	onNotify   func(string)

	mutex    sync.Mutex
	progress Progress
	started  time.Time
	finished []stageRecord
}

type stageRecord struct {
	name   string
	took   time.Duration
	counts map[string]int64
}

func newEvents(config Config) *events {
	return &events{onProgress: config.Progress, onNotify: config.Notify, started: time.Now()}
}

func (e *events) notify(message string) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.onNotify != nil {
		e.onNotify(message)
	}
}

func (e *events) notifyf(format string, args ...any) { e.notify(fmt.Sprintf(format, args...)) }

// start begins a stage that reads so many bytes of input.
func (e *events) start(stage string, bytes int64) {
	e.changeProgress(func(p *Progress) { *p = Progress{Stage: stage, Total: bytes} })
	e.started = time.Now()
}

func (e *events) advance(bytes int64) {
	e.changeProgress(func(p *Progress) { p.Done = min(p.Done+bytes, p.Total) })
}

func (e *events) finish(stage string, counts map[string]int64) {
	e.finished = append(e.finished, stageRecord{name: stage, took: time.Since(e.started), counts: counts})
}

func (e *events) changeProgress(change func(*Progress)) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	change(&e.progress)
	if e.onProgress != nil {
		e.onProgress(e.progress)
	}
}
