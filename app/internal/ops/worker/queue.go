package worker

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

var errQueueFull = errors.New("the queue is full")

// queue hands out idle workers. Clients are served round-robin, and costly renders never get all of the workers.
type queue struct {
	workers, capacity int

	mutex   sync.Mutex
	idle    []*process
	waiting []*ticket
	// clients has the clients that are waiting.
	clients map[string]*client
	// sequence counts up, so that the client that was served or arrived longest ago is next.
	sequence     uint64
	busy, costly int

	leases         []*lease
	lastPreemption time.Time
}

type client struct {
	name       string
	waiting    int
	lastServed uint64
}

type ticket struct {
	client *client
	costly bool
	// granted gets a worker, or nil if the ticket was dropped from a full queue.
	granted chan *process
}

// costlySlots leaves an eighth of the workers, or one, to ordinary renders. A lone worker does both.
func (q *queue) costlySlots() int { return max(1, q.workers-max(1, q.workers/8)) }

// take waits for a worker. For a costly render it takes one of the slots for those, too.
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
		q.release(w, costly)
	}
	return nil, ctx.Err()
}

func (q *queue) join(name string, costly bool) *ticket {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	c := q.clients[name]
	if c == nil {
		q.sequence++
		c = &client{name: name, lastServed: q.sequence}
		q.clients[name] = c
	}
	c.waiting++
	t := &ticket{c, costly, make(chan *process, 1)}
	q.waiting = append(q.waiting, t)
	q.dispatch()
	// A worker that is being replaced still counts as room for one job.
	if len(q.waiting) > q.capacity+q.workers-q.busy-len(q.idle) {
		dropped := q.newestOfBusiestClient()
		q.remove(dropped)
		dropped.granted <- nil
	}
	return t
}

// newestOfBusiestClient picks the ticket to drop, so that a full queue hurts only the client that filled it.
func (q *queue) newestOfBusiestClient() (found *ticket) {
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

func (q *queue) mayRun(t *ticket) bool { return !t.costly || q.costly < q.costlySlots() }

func (q *queue) grant() {
	for len(q.idle) > 0 {
		var next *ticket
		for _, t := range q.waiting {
			if q.mayRun(t) && (next == nil || t.client.lastServed < next.client.lastServed) {
				next = t
			}
		}
		if next == nil {
			return
		}
		q.remove(next)
		q.sequence++
		next.client.lastServed = q.sequence
		q.busy++
		if next.costly {
			q.costly++
		}
		next.granted <- q.idle[0]
		q.idle = slices.Delete(q.idle, 0, 1)
	}
}

// takeCostlySlot takes a slot for a render that has a worker already, if one is free.
func (q *queue) takeCostlySlot() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.costly >= q.costlySlots() {
		return false
	}
	q.costly++
	return true
}

// release ends an attempt. A worker that must be replaced is given as nil.
func (q *queue) release(w *process, costly bool) {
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
