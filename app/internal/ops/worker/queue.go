package worker

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

var errQueueFull = errors.New("the queue is full")

// queue hands out idle workers. Clients take turns, and costly renders never get all of the workers.
type queue struct {
	workers, capacity int

	mutex   sync.Mutex
	idle    []*process
	waiting []*ticket
	// clients has those who are waiting.
	clients map[string]*client
	// turns counts up, so that whoever was served or arrived longest ago is next.
	turns        uint64
	busy, costly int

	leases         []*lease
	lastPreemption time.Time
}

type client struct {
	name     string
	waiting  int
	lastTurn uint64
}

type ticket struct {
	client *client
	costly bool
	// granted gets a worker, or nil if the ticket has lost its place.
	granted chan *process
}

// mostCostly leaves an eighth of the workers, or one, to ordinary renders. A lone worker does both.
func (q *queue) mostCostly() int { return max(1, q.workers-max(1, q.workers/8)) }

// take waits for a worker. For a costly render it takes one of the places for those, too.
func (q *queue) take(ctx context.Context, name string, costly bool) (*process, error) {
	t := q.join(name, costly)
	select {
	case w := <-t.granted:
		if w == nil {
			return nil, errQueueFull
		}
		return w, nil
	case <-ctx.Done():
	}
	q.mutex.Lock()
	wasWaiting := q.remove(t)
	q.mutex.Unlock()
	if wasWaiting {
		return nil, ctx.Err()
	}
	if w := <-t.granted; w != nil {
		q.giveBack(w, costly)
	}
	return nil, ctx.Err()
}

func (q *queue) join(name string, costly bool) *ticket {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	c := q.clients[name]
	if c == nil {
		q.turns++
		c = &client{name: name, lastTurn: q.turns}
		q.clients[name] = c
	}
	c.waiting++
	t := &ticket{c, costly, make(chan *process, 1)}
	q.waiting = append(q.waiting, t)
	q.dispatch()
	// A worker that is being replaced keeps its place.
	if len(q.waiting) > q.capacity+q.workers-q.busy-len(q.idle) {
		loser := q.newestOfTheGreediest()
		q.remove(loser)
		loser.granted <- nil
	}
	return t
}

// newestOfTheGreediest makes a full queue the trouble of whoever filled it.
func (q *queue) newestOfTheGreediest() (found *ticket) {
	for _, t := range q.waiting {
		if found == nil || t.client.waiting >= found.client.waiting {
			found = t
		}
	}
	return found
}

// remove needs the mutex. It reports whether the ticket was waiting.
func (q *queue) remove(t *ticket) bool {
	i := slices.Index(q.waiting, t)
	if i < 0 {
		return false
	}
	q.waiting = slices.Delete(q.waiting, i, i+1)
	if t.client.waiting--; t.client.waiting == 0 {
		delete(q.clients, t.client.name)
	}
	return true
}

// dispatch needs the mutex.
func (q *queue) dispatch() {
	q.grant()
	if len(q.leases) == 0 {
		return
	}
	runnable := 0
	for _, t := range q.waiting {
		if q.mayRun(t) {
			runnable++
		}
	}
	q.yieldLeases(runnable)
}

func (q *queue) mayRun(t *ticket) bool { return !t.costly || q.costly < q.mostCostly() }

func (q *queue) grant() {
	for len(q.idle) > 0 {
		var next *ticket
		for _, t := range q.waiting {
			if q.mayRun(t) && (next == nil || t.client.lastTurn < next.client.lastTurn) {
				next = t
			}
		}
		if next == nil {
			return
		}
		q.remove(next)
		q.turns++
		next.client.lastTurn = q.turns
		q.busy++
		if next.costly {
			q.costly++
		}
		next.granted <- q.idle[0]
		q.idle = slices.Delete(q.idle, 0, 1)
	}
}

// turnCostly takes a place for a render that has a worker already, if one is free.
func (q *queue) turnCostly() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.costly >= q.mostCostly() {
		return false
	}
	q.costly++
	return true
}

// giveBack ends a render's turn. A worker that must be replaced is given as nil.
func (q *queue) giveBack(w *process, costly bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.busy--
	if costly {
		q.costly--
	}
	if w != nil {
		q.idle = append(q.idle, w)
	}
	q.dispatch()
}

func (q *queue) add(w *process) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.idle = append(q.idle, w)
	q.dispatch()
}

// withdraw takes a dead worker away, if it is idle.
func (q *queue) withdraw(w *process) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.idle = slices.DeleteFunc(q.idle, func(idle *process) bool { return idle == w })
}
