// Command service greets agents that bear an OATR token. Run it in the folder
// that holds registry/ and root-keys.json.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/trace-attest/trace/registry/oatr"
)

func main() {
	roots, err := oatr.LoadRootKeys("root-keys.json")
	if err != nil {
		log.Fatal(err)
	}
	refresher := oatr.NewRefresher(oatr.FromFolder("registry"), roots, time.Now)
	if err := refresher.Refresh(context.Background()); err != nil {
		log.Fatal(err)
	}
	go refresher.Run(context.Background(), oatr.DefaultRefresh, func(err error) { log.Print(err) })

	guard, err := oatr.NewGuard(oatr.GuardConfig{
		Registry: refresher.Registry,
		Now:      time.Now,
		Expect:   oatr.Expect{Audience: "https://api.example.org", EnforceLifetime: true},
	})
	if err != nil {
		log.Fatal(err)
	}
	server := http.Server{Addr: "127.0.0.1:8080", Handler: guard.Wrap(http.HandlerFunc(greet)), ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}

func greet(w http.ResponseWriter, r *http.Request) {
	agent := oatr.FromContext(r.Context())
	if !agent.Allows("read:orders") {
		http.Error(w, "the scope read:orders is needed", http.StatusForbidden)
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	fmt.Fprintf(w, "Hello, %q of %s.\n", agent.Subject, agent.Issuer)
}
