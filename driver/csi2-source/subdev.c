// SPDX-License-Identifier: GPL-2.0-only
/*
 * Driver for ipuemu's configurable CSI-2 source
 *
 * Each route from the generator pad to the source pad is one stream, which
 * travels on the virtual channel of its own number. Stream 16 + N is the
 * embedded data of channel N.
 */

#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/units.h>

#include <media/mipi-csi2.h>
#include <media/v4l2-cci.h>
#include <media/v4l2-ctrls.h>
#include <media/v4l2-fwnode.h>
#include <media/v4l2-subdev.h>

#include "source.h"

#define REG_ID			CCI_REG16(0x0000)
#define REG_SOFTWARE_RESET	CCI_REG8(0x0103)
#define REG_LANES		CCI_REG8(0x0110)
#define REG_LANE_MBPS		CCI_REG16(0x0112)
#define REG_FRAME_PERIOD_US	CCI_REG32(0x0114)
#define REG_ENABLE(vc)		CCI_REG8(0x1000 + 0x10 * (vc))
#define REG_DATA_TYPE(vc)	CCI_REG8(0x1001 + 0x10 * (vc))
#define REG_WIDTH(vc)		CCI_REG16(0x1002 + 0x10 * (vc))
#define REG_HEIGHT(vc)		CCI_REG16(0x1004 + 0x10 * (vc))
#define REG_EMBEDDED_LINES(vc)	CCI_REG8(0x1006 + 0x10 * (vc))
#define REG_SEED(vc)		CCI_REG8(0x1007 + 0x10 * (vc))

#define SOURCE_ID		0x4353

#define CID_PATTERN_SEED	(V4L2_CID_USER_BASE + 0x1f00)
#define CID_EMBEDDED_LINES	(V4L2_CID_USER_BASE + 0x1f01)

static const struct source_format formats[] = {
	{ MEDIA_BUS_FMT_SGRBG10_1X10, MIPI_CSI2_DT_RAW10, 10 },
	{ MEDIA_BUS_FMT_SBGGR10_1X10, MIPI_CSI2_DT_RAW10, 10 },
	{ MEDIA_BUS_FMT_SGBRG10_1X10, MIPI_CSI2_DT_RAW10, 10 },
	{ MEDIA_BUS_FMT_SRGGB10_1X10, MIPI_CSI2_DT_RAW10, 10 },
	{ MEDIA_BUS_FMT_Y10_1X10, MIPI_CSI2_DT_RAW10, 10 },
	{ MEDIA_BUS_FMT_SGRBG8_1X8, MIPI_CSI2_DT_RAW8, 8 },
	{ MEDIA_BUS_FMT_SBGGR8_1X8, MIPI_CSI2_DT_RAW8, 8 },
	{ MEDIA_BUS_FMT_SGBRG8_1X8, MIPI_CSI2_DT_RAW8, 8 },
	{ MEDIA_BUS_FMT_SRGGB8_1X8, MIPI_CSI2_DT_RAW8, 8 },
	{ MEDIA_BUS_FMT_SGRBG12_1X12, MIPI_CSI2_DT_RAW12, 12 },
	{ MEDIA_BUS_FMT_SBGGR12_1X12, MIPI_CSI2_DT_RAW12, 12 },
	{ MEDIA_BUS_FMT_SGBRG12_1X12, MIPI_CSI2_DT_RAW12, 12 },
	{ MEDIA_BUS_FMT_SRGGB12_1X12, MIPI_CSI2_DT_RAW12, 12 },
	{ MEDIA_BUS_FMT_UYVY8_1X16, MIPI_CSI2_DT_YUV422_8B, 16 },
	{ MEDIA_BUS_FMT_YUYV8_1X16, MIPI_CSI2_DT_YUV422_8B, 16 },
	{ MEDIA_BUS_FMT_RGB565_1X16, MIPI_CSI2_DT_RGB565, 16 },
	{ MEDIA_BUS_FMT_RGB888_1X24, MIPI_CSI2_DT_RGB888, 24 },
};

static const struct source_format embedded_format = { EMBEDDED_CODE, MIPI_CSI2_DT_EMBEDDED_8B, 8 };

const struct v4l2_mbus_framefmt source_default_format = {
	.code = MEDIA_BUS_FMT_SGRBG10_1X10,
	.width = 1280,
	.height = 720,
	.field = V4L2_FIELD_NONE,
	.colorspace = V4L2_COLORSPACE_RAW,
};

/* One in each band for which a D-PHY receiver has its own settings. */
static const s64 link_frequencies[] = {
	50 * MEGA, 100 * MEGA, 200 * MEGA, 300 * MEGA, 500 * MEGA, 800 * MEGA,
	1250 * MEGA,
};

#define DEFAULT_LINK_FREQUENCY	4

const struct source_format *source_find_format(u32 code)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(formats); i++)
		if (formats[i].code == code)
			return &formats[i];

	return code == EMBEDDED_CODE ? &embedded_format : NULL;
}

static u32 lane_mbps(struct source *source)
{
	return div_u64(2 * link_frequencies[source->link_freq->val], MEGA);
}

/* The wanted period, unless the link needs longer for one frame of each stream. */
static u32 frame_period_us(struct source *source, struct v4l2_subdev_state *state)
{
	struct v4l2_subdev_route *route;
	u64 bits = 0;

	for_each_active_route(&state->routing, route) {
		const struct v4l2_mbus_framefmt *fmt =
			v4l2_subdev_state_get_format(state, PAD_SOURCE, route->source_stream);

		bits += (u64)fmt->width * source_find_format(fmt->code)->bits *
			(fmt->height + source->embedded_lines->val);
	}

	/* An eighth more for packet headers and blanking. */
	return max_t(u64, source->period_us,
		     div_u64(bits + bits / 8, source->lanes * lane_mbps(source)));
}

static int source_enum_mbus_code(struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
				 struct v4l2_subdev_mbus_code_enum *code)
{
	if (code->index >= ARRAY_SIZE(formats))
		return -EINVAL;

	code->code = formats[code->index].code;
	return 0;
}

static int source_enum_frame_size(struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
				  struct v4l2_subdev_frame_size_enum *size)
{
	if (size->index || !source_find_format(size->code))
		return -EINVAL;

	size->min_width = 1;
	size->max_width = MAX_SIZE;
	size->min_height = 1;
	size->max_height = MAX_SIZE;
	return 0;
}

static int source_set_fmt(struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
			  struct v4l2_subdev_format *request)
{
	struct v4l2_mbus_framefmt fmt = source_default_format;

	if (request->which == V4L2_SUBDEV_FORMAT_ACTIVE &&
	    (to_source(sd)->enabled & BIT_ULL(request->stream)))
		return -EBUSY;

	if (request->stream >= NUM_CHANNELS)
		fmt.code = EMBEDDED_CODE;
	else if (source_find_format(request->format.code))
		fmt.code = request->format.code;
	if (fmt.code != EMBEDDED_CODE &&
	    source_find_format(fmt.code)->data_type < MIPI_CSI2_DT_RAW8)
		fmt.colorspace = V4L2_COLORSPACE_SRGB;
	fmt.width = clamp(request->format.width, 1U, MAX_SIZE);
	fmt.height = clamp(request->format.height, 1U, MAX_SIZE);

	*v4l2_subdev_state_get_format(state, PAD_GENERATOR, request->stream) = fmt;
	*v4l2_subdev_state_get_format(state, PAD_SOURCE, request->stream) = fmt;
	request->format = fmt;
	return 0;
}

static int source_get_frame_interval(struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
				     struct v4l2_subdev_frame_interval *request)
{
	request->interval.numerator = frame_period_us(to_source(sd), state);
	request->interval.denominator = USEC_PER_SEC;
	return 0;
}

/* All streams share one interval, which only the active state can change. */
static int source_set_frame_interval(struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
				     struct v4l2_subdev_frame_interval *request)
{
	const struct v4l2_fract *wanted = &request->interval;
	struct source *source = to_source(sd);

	if (request->which == V4L2_SUBDEV_FORMAT_ACTIVE && wanted->denominator) {
		u64 period = div_u64((u64)wanted->numerator * USEC_PER_SEC, wanted->denominator);

		if (source->enabled)
			return -EBUSY;
		source->period_us = clamp_t(u64, period, USEC_PER_MSEC, USEC_PER_SEC);
	}

	return source_get_frame_interval(sd, state, request);
}

static int source_set_routing(struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
			      enum v4l2_subdev_format_whence which,
			      struct v4l2_subdev_krouting *routing)
{
	struct v4l2_subdev_route *route;
	int ret;

	if (which == V4L2_SUBDEV_FORMAT_ACTIVE && to_source(sd)->enabled)
		return -EBUSY;
	if (routing->num_routes > MAX_STREAMS)
		return -E2BIG;

	for_each_active_route(routing, route)
		if (route->source_stream >= EMBEDDED_STREAM(NUM_CHANNELS) ||
		    route->source_stream != route->sink_stream)
			return -EINVAL;

	ret = v4l2_subdev_routing_validate(sd, routing, V4L2_SUBDEV_ROUTING_ONLY_1_TO_1);
	if (ret)
		return ret;

	return v4l2_subdev_set_routing_with_fmt(sd, state, routing, &source_default_format);
}

static int source_init_state(struct v4l2_subdev *sd, struct v4l2_subdev_state *state)
{
	struct v4l2_subdev_route route = {
		.sink_pad = PAD_GENERATOR,
		.source_pad = PAD_SOURCE,
		.flags = V4L2_SUBDEV_ROUTE_FL_ACTIVE,
	};
	struct v4l2_subdev_krouting routing = { .num_routes = 1, .routes = &route };

	return v4l2_subdev_set_routing_with_fmt(sd, state, &routing, &source_default_format);
}

/* The control's embedded lines go unannounced, for the receiver to filter out. */
static int source_get_frame_desc(struct v4l2_subdev *sd, unsigned int pad,
				 struct v4l2_mbus_frame_desc *desc)
{
	struct v4l2_subdev_state *state = v4l2_subdev_lock_and_get_active_state(sd);
	struct v4l2_subdev_route *route;

	desc->type = V4L2_MBUS_FRAME_DESC_TYPE_CSI2;
	for_each_active_route(&state->routing, route) {
		struct v4l2_mbus_frame_desc_entry *entry = &desc->entry[desc->num_entries++];

		entry->stream = route->source_stream;
		entry->pixelcode = v4l2_subdev_state_get_format(state, pad, entry->stream)->code;
		entry->bus.csi2.vc = entry->stream % NUM_CHANNELS;
		entry->bus.csi2.dt = source_find_format(entry->pixelcode)->data_type;
	}

	v4l2_subdev_unlock_state(state);
	return 0;
}

static void set_enabled(struct source *source, u64 streams)
{
	source->enabled = streams;
	__v4l2_ctrl_grab(source->link_freq, streams);
	__v4l2_ctrl_grab(source->seed, streams);
	__v4l2_ctrl_grab(source->embedded_lines, streams);
}

static int source_disable_streams(struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
				  u32 pad, u64 streams)
{
	struct source *source = to_source(sd);

	/* A failed write is logged. Failing too would leave the core's state stuck. */
	for (unsigned int vc = 0; vc < NUM_CHANNELS; vc++)
		if (streams & BIT_ULL(vc))
			cci_write(source->regmap, REG_ENABLE(vc), 0, NULL);

	set_enabled(source, source->enabled & ~streams);
	return 0;
}

static int source_enable_streams(struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
				 u32 pad, u64 streams)
{
	struct source *source = to_source(sd);
	struct regmap *map = source->regmap;
	int ret = 0;

	if (!source->enabled) {
		cci_write(map, REG_LANES, source->lanes, &ret);
		cci_write(map, REG_LANE_MBPS, lane_mbps(source), &ret);
		cci_write(map, REG_FRAME_PERIOD_US, frame_period_us(source, state), &ret);
	}

	for (unsigned int vc = 0; vc < NUM_CHANNELS; vc++) {
		const struct v4l2_mbus_framefmt *fmt, *embedded;

		if (!(streams & BIT_ULL(vc)))
			continue;

		fmt = v4l2_subdev_state_get_format(state, pad, vc);
		embedded = v4l2_subdev_state_get_format(state, pad, EMBEDDED_STREAM(vc));
		cci_write(map, REG_DATA_TYPE(vc), source_find_format(fmt->code)->data_type, &ret);
		cci_write(map, REG_WIDTH(vc), fmt->width, &ret);
		cci_write(map, REG_HEIGHT(vc), fmt->height, &ret);
		cci_write(map, REG_EMBEDDED_LINES(vc),
			  embedded ? embedded->height : source->embedded_lines->val, &ret);
		cci_write(map, REG_SEED(vc), source->seed->val, &ret);
		cci_write(map, REG_ENABLE(vc), 1, &ret);
	}

	if (ret)
		source_disable_streams(sd, state, pad, streams);
	else
		set_enabled(source, source->enabled | streams);
	return ret;
}

static const struct v4l2_subdev_pad_ops source_pad_ops = {
	.enum_mbus_code = source_enum_mbus_code,
	.enum_frame_size = source_enum_frame_size,
	.get_fmt = v4l2_subdev_get_fmt,
	.set_fmt = source_set_fmt,
	.get_frame_interval = source_get_frame_interval,
	.set_frame_interval = source_set_frame_interval,
	.get_frame_desc = source_get_frame_desc,
	.set_routing = source_set_routing,
	.enable_streams = source_enable_streams,
	.disable_streams = source_disable_streams,
};

static const struct v4l2_subdev_ops source_ops = {
	.pad = &source_pad_ops,
};

static const struct v4l2_subdev_internal_ops source_internal_ops = {
	.init_state = source_init_state,
};

static int read_lanes(struct device *dev)
{
	struct v4l2_fwnode_endpoint bus = { .bus_type = V4L2_MBUS_CSI2_DPHY };
	struct fwnode_handle *endpoint;
	int ret;

	/* The IPU's bridge adds the endpoint when the IPU probes. */
	endpoint = fwnode_graph_get_next_endpoint(dev_fwnode(dev), NULL);
	if (!endpoint)
		return -EPROBE_DEFER;

	ret = v4l2_fwnode_endpoint_parse(endpoint, &bus);
	fwnode_handle_put(endpoint);
	if (ret)
		return ret;

	return bus.bus.mipi_csi2.num_data_lanes ?: -EINVAL;
}

static struct v4l2_ctrl *add_byte_control(struct source *source, u32 id, const char *name)
{
	const struct v4l2_ctrl_config config = {
		.id = id,
		.name = name,
		.type = V4L2_CTRL_TYPE_INTEGER,
		.max = U8_MAX,
		.step = 1,
	};

	return v4l2_ctrl_new_custom(&source->controls, &config, NULL);
}

static int init_controls(struct source *source)
{
	v4l2_ctrl_handler_init(&source->controls, 3);
	source->link_freq = v4l2_ctrl_new_int_menu(&source->controls, NULL, V4L2_CID_LINK_FREQ,
						   ARRAY_SIZE(link_frequencies) - 1,
						   DEFAULT_LINK_FREQUENCY, link_frequencies);
	source->seed = add_byte_control(source, CID_PATTERN_SEED, "Pattern Seed");
	source->embedded_lines = add_byte_control(source, CID_EMBEDDED_LINES, "Embedded Lines");
	source->sd.ctrl_handler = &source->controls;
	source->sd.state_lock = source->controls.lock;
	return source->controls.error;
}

static int source_probe(struct i2c_client *client)
{
	struct device *dev = &client->dev;
	struct source *source;
	u64 id;
	int ret;

	ret = read_lanes(dev);
	if (ret < 0)
		return dev_err_probe(dev, ret, "no usable CSI-2 endpoint\n");

	source = devm_kzalloc(dev, sizeof(*source), GFP_KERNEL);
	if (!source)
		return -ENOMEM;
	source->lanes = ret;
	source->period_us = USEC_PER_SEC / 30;

	source->regmap = devm_cci_regmap_init_i2c(client, 16);
	if (IS_ERR(source->regmap))
		return PTR_ERR(source->regmap);

	ret = cci_read(source->regmap, REG_ID, &id, NULL);
	if (!ret && id != SOURCE_ID)
		return dev_err_probe(dev, -ENODEV, "unknown id %#llx\n", id);
	if (cci_write(source->regmap, REG_SOFTWARE_RESET, 1, &ret))
		return ret;

	v4l2_i2c_subdev_init(&source->sd, client, &source_ops);
	source->sd.internal_ops = &source_internal_ops;
	source->sd.flags |= V4L2_SUBDEV_FL_HAS_DEVNODE | V4L2_SUBDEV_FL_STREAMS;
	source->sd.entity.function = MEDIA_ENT_F_CAM_SENSOR;
	source->pads[PAD_SOURCE].flags = MEDIA_PAD_FL_SOURCE;
	source->pads[PAD_GENERATOR].flags = MEDIA_PAD_FL_SINK;

	ret = media_entity_pads_init(&source->sd.entity, NUM_PADS, source->pads);
	if (ret)
		return ret;

	ret = init_controls(source) ?: v4l2_subdev_init_finalize(&source->sd);
	if (ret)
		goto free_controls;

	ret = v4l2_async_register_subdev(&source->sd);
	if (ret)
		goto clean_subdev;

	return 0;

clean_subdev:
	v4l2_subdev_cleanup(&source->sd);
free_controls:
	v4l2_ctrl_handler_free(&source->controls);
	media_entity_cleanup(&source->sd.entity);
	return ret;
}

static void source_remove(struct i2c_client *client)
{
	struct v4l2_subdev *sd = i2c_get_clientdata(client);

	v4l2_async_unregister_subdev(sd);
	v4l2_subdev_cleanup(sd);
	v4l2_ctrl_handler_free(sd->ctrl_handler);
	media_entity_cleanup(&sd->entity);
}

/* The IPU's bridge wires up only ids that it knows. This one has no driver in the kernel. */
static const struct acpi_device_id source_acpi_ids[] = {
	{ "HIMX2172" },
	{ }
};
MODULE_DEVICE_TABLE(acpi, source_acpi_ids);

static struct i2c_driver source_driver = {
	.driver = {
		.name = "csi2-source",
		.acpi_match_table = source_acpi_ids,
		.dev_groups = source_groups,
	},
	.probe = source_probe,
	.remove = source_remove,
};
module_i2c_driver(source_driver);

MODULE_DESCRIPTION("ipuemu's configurable CSI-2 source");
MODULE_LICENSE("GPL");
