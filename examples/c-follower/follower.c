/* The `pd` law as an external follower. docs/wire.md gives the messages.
 *
 *     cc -O2 -o follower follower.c -lzmq -lmsgpackc
 *     formflight run formation.yaml
 */
#include <msgpack.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

enum { PROTOCOL = 1, DEADLINE_MS = 180000 };

typedef msgpack_object Value;
typedef struct { double mass_kg, kp, kd, silence_s; } Settings;

static void fail(const char *what, const char *detail) {
    fprintf(stderr, "follower: %s%s\n", what, detail);
    exit(3);
}

/* Reading */

static int is_word(Value value, const char *word) {
    return value.type == MSGPACK_OBJECT_STR && value.via.str.size == strlen(word) &&
           memcmp(value.via.str.ptr, word, value.via.str.size) == 0;
}

static Value field(Value map, const char *key) {
    for (uint32_t at = 0; map.type == MSGPACK_OBJECT_MAP && at < map.via.map.size; at++)
        if (is_word(map.via.map.ptr[at].key, key)) return map.via.map.ptr[at].val;
    fail("the scenario must name the law pd; this is missing: ", key);
    return map;
}

static Value item(Value array, uint32_t at) {
    if (array.type != MSGPACK_OBJECT_ARRAY || at >= array.via.array.size) fail("an array is too short", "");
    return array.via.array.ptr[at];
}

static double number(Value value) {
    if (value.type == MSGPACK_OBJECT_POSITIVE_INTEGER) return (double)value.via.u64;
    if (value.type == MSGPACK_OBJECT_NEGATIVE_INTEGER) return (double)value.via.i64;
    return value.via.f64;
}

static double axis(Value map, const char *key, int k) { return number(item(field(map, key), (uint32_t)k)); }

/* Writing */

static void pack_word(msgpack_packer *out, const char *word) { msgpack_pack_str_with_body(out, word, strlen(word)); }

static void pack_vector(msgpack_packer *out, const double vector[3]) {
    msgpack_pack_array(out, 3);
    for (int k = 0; k < 3; k++) msgpack_pack_double(out, vector[k]);
}

/* The law */

static void step(const Settings *gains, Value now, msgpack_packer *out) {
    Value state = field(now, "state"), slot = field(now, "reference"), neighbours = field(now, "neighbours");
    double p[3], v[3], force[3], pull[3] = {0, 0, 0}, n = number(field(state, "leader_weight"));

    for (uint32_t at = 0; at < neighbours.via.array.size; at++) {
        Value j = item(neighbours, at), message = field(j, "message");
        double weight = number(field(j, "weight"));
        if (number(field(j, "silence_s")) > gains->silence_s) continue;
        n += weight;
        for (int k = 0; k < 3; k++)
            pull[k] += weight * (gains->kp * axis(message, "error_m", k) + gains->kd * axis(message, "error_m_s", k));
    }
    for (int k = 0; k < 3; k++) {
        p[k] = axis(state, "position_m", k) - axis(slot, "position_m", k);
        v[k] = axis(state, "velocity_m_s", k) - axis(slot, "velocity_m_s", k);
        double wanted = -gains->kd * v[k] + (n > 0 ? pull[k] / n - gains->kp * p[k] : 0);
        double drift = axis(now, "natural_m_s2", k) + axis(now, "disturbance_m_s2", k);
        force[k] = gains->mass_kg * (wanted + axis(slot, "acceleration_m_s2", k) - drift);
    }

    msgpack_pack_array(out, 3);
    pack_word(out, "command");
    pack_vector(out, force);
    msgpack_pack_array(out, 2); /* the message for the neighbours: error_m, error_m_s */
    pack_vector(out, p);
    pack_vector(out, v);
}

/* The conversation: say something, and the answer tells what to do next. */

int main(int argc, char **argv) {
    if (argc != 3) fail("usage: follower NAME ADDRESS", "");
    void *context = zmq_ctx_new(), *socket = zmq_socket(context, ZMQ_REQ);
    int deadline_ms = DEADLINE_MS, linger_ms = 0;
    zmq_setsockopt(socket, ZMQ_RCVTIMEO, &deadline_ms, sizeof deadline_ms);
    zmq_setsockopt(socket, ZMQ_LINGER, &linger_ms, sizeof linger_ms);
    if (zmq_connect(socket, argv[2]) != 0) fail("cannot connect to ", argv[2]);

    Settings gains = {0};
    msgpack_sbuffer buffer;
    msgpack_packer out;
    msgpack_unpacked answer;
    zmq_msg_t frame;
    msgpack_sbuffer_init(&buffer);
    msgpack_packer_init(&out, &buffer, msgpack_sbuffer_write);
    msgpack_unpacked_init(&answer);
    zmq_msg_init(&frame);

    msgpack_pack_array(&out, 3);
    pack_word(&out, "hello");
    msgpack_pack_int(&out, PROTOCOL);
    pack_word(&out, argv[1]);

    for (;;) {
        if (zmq_send(socket, buffer.data, buffer.size, 0) < 0 || zmq_msg_recv(&frame, socket, 0) < 0)
            fail("no answer from formflight at ", argv[2]);
        msgpack_sbuffer_clear(&buffer);
        if (msgpack_unpack_next(&answer, zmq_msg_data(&frame), zmq_msg_size(&frame), NULL) != MSGPACK_UNPACK_SUCCESS)
            fail("an answer is not msgpack", "");
        Value kind = item(answer.data, 0);
        if (is_word(kind, "stop")) break;
        Value content = item(answer.data, 1);
        if (is_word(kind, "step")) {
            step(&gains, content, &out);
        } else if (is_word(kind, "welcome")) { /* also after an injected crash: forget all state here */
            Value settings = field(content, "settings");
            gains = (Settings){number(field(content, "mass_kg")), number(field(settings, "kp_per_s2")),
                               number(field(settings, "kd_per_s")), number(field(settings, "silence_s"))};
            msgpack_pack_array(&out, 1);
            pack_word(&out, "ready");
        } else {
            msgpack_object_print(stderr, answer.data);
            fputc('\n', stderr);
            return 2;
        }
    }
    zmq_msg_close(&frame);
    msgpack_unpacked_destroy(&answer);
    msgpack_sbuffer_destroy(&buffer);
    zmq_close(socket);
    zmq_ctx_term(context);
    return 0;
}
