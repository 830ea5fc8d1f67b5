module smp-relay/conformance/sdks

go 1.22

require github.com/segmentio/analytics-go/v3 v3.4.0

require github.com/google/uuid v1.3.0 // indirect
