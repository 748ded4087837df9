package stall

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"
)

func TestEachRequestHasAConnectionOfItsOwn(t *testing.T) {
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	transport := server.Client().Transport.(*http.Transport).Clone()
	defer transport.CloseIdleConnections()
	Guard(transport, time.Minute, time.Minute)
	reply, err := (&http.Client{Transport: transport}).Get(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	if err := reply.Body.Close(); err != nil || reply.ProtoMajor != 1 {
		t.Error(reply.Proto, err)
	}
}
