package overviews

import "strings"

// constraintKind is a kind of constraint between two tiles.
type constraintKind int

// The first three are orders, which hold through hidden objects.
const (
	inside constraintKind = iota
	leftOf
	above
	// restsOn has the first tile's bottom on the second's top.
	restsOn
	attached
	nextTo
)

func (t constraintKind) String() string {
	return [...]string{"in", "left of", "above", "on", "attached to", "next to"}[t]
}

// constraint relates two of the shown objects, by their place in that list.
type constraint struct {
	constraintKind
	a, b int
}

type edge struct {
	to       int
	relation *Relation
}

// constraintsOf reduces a container's relations to those between its shown objects.
func constraintsOf(d *Description, shown []Object, w *warnings) (constraints []constraint) {
	index := map[ID]int{}
	tile := map[int]int{}
	for i, o := range d.Objects {
		index[o.ID] = i
	}
	for i, o := range shown {
		tile[index[o.ID]] = i
	}
	var (
		orders   [restsOn][][]edge
		mentions [restsOn][]int
		contacts []constraint
	)
	for t := range orders {
		orders[t] = make([][]edge, len(d.Objects))
	}
	for _, r := range effectiveRelations(d, index, w) {
		a, b := index[r.Object], index[r.Target]
		order := func(t constraintKind, from, to int) {
			orders[t][from] = append(orders[t][from], edge{to, r})
			mentions[t] = append(mentions[t], from)
		}
		contact := func(t constraintKind) {
			first, firstShown := tile[a]
			second, secondShown := tile[b]
			if firstShown && secondShown {
				contacts = append(contacts, constraint{t, first, second})
			}
		}
		_, place, _ := strings.Cut(r.Predicate, "_")
		switch place {
		case "IN":
			order(inside, a, b)
		case "LEFT_OF":
			order(leftOf, a, b)
		case "RIGHT_OF":
			order(leftOf, b, a)
		case "ABOVE":
			order(above, a, b)
		case "UNDER":
			order(above, b, a)
		case "ON":
			order(above, a, b)
			contact(restsOn)
		case "ATTACHED_TO":
			contact(attached)
		case "NEXT_TO":
			contact(nextTo)
		}
	}
	for t, graph := range orders {
		dropCycles(graph, mentions[t], w)
		for a, from := range shown {
			reached := reachable(graph, index[from.ID])
			for b, to := range shown {
				if a != b && reached[index[to.ID]] {
					constraints = append(constraints, constraint{constraintKind(t), a, b})
				}
			}
		}
	}
	seen := map[constraint]bool{}
	for _, c := range contacts {
		if !seen[c] {
			seen[c] = true
			constraints = append(constraints, c)
		}
	}
	return constraints
}

// effectiveRelations lists the preferred family's relations, then the other's for the remaining pairs.
func effectiveRelations(d *Description, index map[ID]int, w *warnings) (relations []*Relation) {
	preferred := strings.ToUpper(d.Placement)
	covered := map[[2]ID]bool{}
	for _, wanted := range []bool{true, false} {
		for i := range d.Relations {
			r := &d.Relations[i]
			_, knownObject := index[r.Object]
			_, knownTarget := index[r.Target]
			pair := [2]ID{min(r.Object, r.Target), max(r.Object, r.Target)}
			switch {
			case strings.HasPrefix(r.Predicate, preferred) != wanted, !wanted && covered[pair]:
			case !knownObject || !knownTarget || r.Object == r.Target:
				const why = "it needs two different objects of this container"
				w.add("dropped %q %s %q: %s", r.Object, r.Predicate, r.Target, why)
			default:
				covered[pair] = covered[pair] || wanted
				relations = append(relations, r)
			}
		}
	}
	return relations
}

// dropCycles removes each edge that leads back into the path of a depth-first
// walk. Starting where the relations do, that is as a rule the one given last.
func dropCycles(graph [][]edge, starts []int, w *warnings) {
	visited, onPath := make([]bool, len(graph)), make([]bool, len(graph))
	var walk func(int)
	walk = func(node int) {
		if visited[node] {
			return
		}
		visited[node], onPath[node] = true, true
		kept := graph[node][:0]
		for _, e := range graph[node] {
			if onPath[e.to] {
				w.add("dropped %q %s %q: it closes a cycle", e.relation.Object, e.relation.Predicate, e.relation.Target)
				continue
			}
			kept = append(kept, e)
			walk(e.to)
		}
		graph[node] = kept
		onPath[node] = false
	}
	for _, start := range starts {
		walk(start)
	}
}

func reachable(graph [][]edge, start int) []bool {
	reached := make([]bool, len(graph))
	for pending := []int{start}; len(pending) > 0; pending = pending[1:] {
		for _, e := range graph[pending[0]] {
			if !reached[e.to] {
				reached[e.to] = true
				pending = append(pending, e.to)
			}
		}
	}
	return reached
}
