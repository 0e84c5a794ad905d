package metrics

import "time"

var readResults = []string{"ok", "not_modified", "not_found", "error"}

// Origin counts the reads from one origin, by themselves and in the totals.
type Origin struct {
	proxy *Proxy
	label string
}

// Origin takes a label from the settings.
func (p *Proxy) Origin(label string) Origin {
	for _, result := range readResults {
		p.requestsByOrigin.WithLabelValues(label, result)
	}
	return Origin{p, label}
}

// Read counts one attempt.
func (o Origin) Read(result string, timedOut bool, took time.Duration) {
	p := o.proxy
	p.originRequests.WithLabelValues(result).Inc()
	p.requestsByOrigin.WithLabelValues(o.label, result).Inc()
	p.originTime.WithLabelValues().Observe(took.Seconds())
	p.timeByOrigin.WithLabelValues(o.label).Observe(took.Seconds())
	if timedOut {
		p.originErrors.WithLabelValues("timeout").Inc()
	} else if result == "error" {
		p.originErrors.WithLabelValues("error").Inc()
	}
}
