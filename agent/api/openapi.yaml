openapi: 3.1.0
info:
  title: trace-agent
  version: "1"
  description: Ask before each tool call, report its result, and get a signed TRACE record.
  license: {name: Apache-2.0, identifier: Apache-2.0}
servers:
  - url: http://127.0.0.1:8640
security:
  - {}
  - token: []
paths:
  /v1/sessions:
    post:
      operationId: openSession
      summary: Open a session.
      responses:
        "201":
          description: The session is open.
          content:
            application/json:
              schema:
                type: object
                required: [session_id]
                properties:
                  session_id: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /v1/sessions/{session}/calls:
    parameters: [{$ref: "#/components/parameters/session"}]
    post:
      operationId: decide
      summary: Ask whether a call may be made. Make it only on a 200 with allowed true.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [tool]
              additionalProperties: false
              properties:
                tool: {type: string, minLength: 1}
                arguments: {type: object}
                workflow_id: {type: string}
      responses:
        "200":
          description: The decision, which is on disk.
          content:
            application/json:
              schema:
                type: object
                required: [call_id, allowed]
                properties:
                  call_id: {type: string}
                  allowed: {type: boolean}
                  reason: {type: string}
                  rules:
                    type: array
                    items:
                      type: object
                      required: [id]
                      properties:
                        id: {type: string}
                        annotations: {type: object, additionalProperties: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /v1/sessions/{session}/calls/{call}/result:
    parameters:
      - $ref: "#/components/parameters/session"
      - {name: call, in: path, required: true, schema: {type: string}}
    post:
      operationId: reportResult
      summary: Report the result of an allowed call, once.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [result]
              additionalProperties: false
              properties:
                result: {description: Any JSON value. It is hashed as sent.}
                is_error: {type: boolean, default: false}
      responses:
        "204": {description: The result is recorded.}
        default: {$ref: "#/components/responses/Error"}
  /v1/sessions/{session}/close:
    parameters: [{$ref: "#/components/parameters/session"}]
    post:
      operationId: closeSession
      summary: End the session and get its record.
      responses:
        "200": {$ref: "#/components/responses/Record"}
        default: {$ref: "#/components/responses/Error"}
  /v1/attestation:
    post:
      operationId: attest
      summary: Answer a verifier's nonce with fresh evidence, in a record without a transcript.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [nonce]
              additionalProperties: false
              properties:
                nonce: {type: string, minLength: 1}
      responses:
        "200": {$ref: "#/components/responses/Record"}
        default: {$ref: "#/components/responses/Error"}
  /healthz:
    get:
      operationId: health
      summary: Say whether the latest write to disk worked. Needs no token.
      security: []
      responses:
        "200": {description: It did.}
        default: {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      operationId: metrics
      summary: Counters, in Prometheus's text format.
      responses:
        "200": {description: The counters.}
  /openapi.yaml:
    get:
      operationId: describe
      summary: This file.
      responses:
        "200": {description: This file.}
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  parameters:
    session: {name: session, in: path, required: true, schema: {type: string}}
  responses:
    Record:
      description: A signed record, as either record or record_cose.
      content:
        application/json:
          schema:
            type: object
            required: [signer]
            properties:
              dir: {type: string, description: The record's folder on the agent's machine.}
              record: {type: object}
              record_cose: {type: string, contentEncoding: base64}
              evidence: {type: object, description: The content of evidence.json. Absent for software.}
              signer: {type: object, description: The public key as a JWK.}
    Error:
      description: >-
        400 a bad body, 401 no token, 403 a foreign Host or Origin, 404 no such session or call,
        413 a body past 64 MiB, 429 too many sessions, 503 the disk or the device failed.
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: {type: string}
