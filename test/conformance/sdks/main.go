// This program sends calls with Segment's Go SDK. Its arguments are the relay's URL, a write key and a user id.
package main

import (
	"errors"
	"log"
	"os"

	"github.com/segmentio/analytics-go/v3"
)

func main() {
	relay, writeKey, user := os.Args[1], os.Args[2], os.Args[3]
	client, err := analytics.NewWithConfig(writeKey, analytics.Config{Endpoint: relay})
	if err != nil {
		log.Fatal(err)
	}
	pricing := &analytics.Context{Page: analytics.PageInfo{Path: "/pricing"}}
	err = errors.Join(
		client.Enqueue(analytics.Identify{UserId: user, Traits: analytics.Traits{"plan": "pro"}}),
		client.Enqueue(analytics.Track{UserId: user, Event: "Order Paid", Properties: analytics.Properties{"total": 12}}),
		client.Enqueue(analytics.Group{UserId: user, GroupId: user + "-team", Traits: analytics.Traits{"seats": 3}}),
		client.Enqueue(analytics.Page{UserId: user, Context: pricing}),
		client.Close(),
	)
	if err != nil {
		log.Fatal(err)
	}
}
