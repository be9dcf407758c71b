// One cooling fan: /fan/speed drives a PWM file, and /fan/rpm reads the tachometer.
//
// fan.h is what wit-bindgen makes of wit/world.wit. A callback returns true, or fills in `error`
// and returns false. The bindings free all that it returns, so that must come from malloc.

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fan.h"

#define PWM_FILE "/sys/class/hwmon/hwmon0/pwm1"
#define TACHOMETER_FILE "/sys/class/hwmon/hwmon0/fan1_input"

enum { STALL_PERCENT = 20, FULL_PERCENT = 100, FULL_PWM = 255 };

typedef wasil_sil_types_error_t sil_error;
typedef wasil_sil_transactions_borrow_edit_t sil_edit;

static bool refuse(sil_error *error, wasil_sil_types_error_tag_t tag, const char *message) {
    *error = (sil_error){.tag = tag};
    fan_string_dup(&error->message, message);
    return false;
}

// The speed on one side of an edit: `side` gives the node before or after it.
static unsigned speed(bool (*side)(sil_edit, wasil_sil_data_own_node_t *), sil_edit edit) {
    wasil_sil_data_own_node_t node;
    wasil_sil_types_value_t value;
    if (!side(edit, &node))
        return FULL_PERCENT;
    bool has_value = wasil_sil_data_method_node_value(wasil_sil_data_borrow_node(node), &value);
    wasil_sil_data_node_drop_own(node);
    return has_value ? value.val.unsigned_ : FULL_PERCENT;
}

static bool drive(unsigned percent, sil_error *error) {
    FILE *pwm = fopen(PWM_FILE, "w");
    if (pwm) {
        bool written = fprintf(pwm, "%u\n", percent * FULL_PWM / FULL_PERCENT) > 0;
        if (fclose(pwm) == 0 && written)
            return true;
    }
    return refuse(error, WASIL_SIL_TYPES_ERROR_TAG_OPERATION_FAILED, strerror(errno));
}

bool exports_wasil_sil_lifecycle_init(wasil_sil_registration_borrow_registrar_t registrar,
                                      sil_error *error) {
    fan_string_t speed_path, rpm_path;
    fan_string_set(&speed_path, "/fan:fan/speed");
    fan_string_set(&rpm_path, "/fan:fan/rpm");
    return wasil_sil_registration_method_registrar_edits(registrar, &speed_path, 0, error) &&
           wasil_sil_registration_method_registrar_state(registrar, &rpm_path, 0, error);
}

bool exports_wasil_sil_lifecycle_factory_defaults(wasil_sil_types_tree_t *tree, sil_error *error) {
    *tree = (wasil_sil_types_tree_t){0};
    return true;
}

bool exports_wasil_sil_lifecycle_start(sil_error *error) { return true; }

void exports_wasil_sil_lifecycle_cleanup(void) {}

bool exports_wasil_sil_edit_handler_validate(uint32_t handler, sil_edit edit, sil_error *error) {
    unsigned percent = speed(wasil_sil_transactions_method_edit_proposed, edit);
    if (percent > 0 && percent < STALL_PERCENT)
        return refuse(error, WASIL_SIL_TYPES_ERROR_TAG_INVALID_VALUE, "the fan stalls below 20%");
    return true;
}

bool exports_wasil_sil_edit_handler_apply(uint32_t handler, sil_edit edit, sil_error *error) {
    return true;
}

bool exports_wasil_sil_edit_handler_commit(uint32_t handler, sil_edit edit, sil_error *error) {
    return drive(speed(wasil_sil_transactions_method_edit_proposed, edit), error);
}

bool exports_wasil_sil_edit_handler_rollback(uint32_t handler, sil_edit edit, sil_error *error) {
    return drive(speed(wasil_sil_transactions_method_edit_current, edit), error);
}

bool exports_wasil_sil_state_handler_get(uint32_t handler,
                                         wasil_sil_requests_borrow_get_request_t request,
                                         exports_wasil_sil_state_handler_page_t *page,
                                         sil_error *error) {
    *page = (exports_wasil_sil_state_handler_page_t){0};
    FILE *tachometer = fopen(TACHOMETER_FILE, "r");
    if (!tachometer)
        return true;
    unsigned rpm;
    bool is_number = fscanf(tachometer, "%u", &rpm) == 1;
    fclose(tachometer);
    if (!is_number)
        return refuse(error, WASIL_SIL_TYPES_ERROR_TAG_OPERATION_FAILED,
                      "the tachometer gives no number");

    wasil_sil_types_item_t *item = calloc(1, sizeof *item);
    if (!item)
        abort();
    fan_string_dup(&item->name, "rpm");
    item->value.is_some = true;
    item->value.val.tag = WASIL_SIL_TYPES_VALUE_UNSIGNED;
    item->value.val.val.unsigned_ = rpm;
    page->nodes = (wasil_sil_types_tree_t){.ptr = item, .len = 1};
    return true;
}
