// SPDX-License-Identifier: GPL-2.0-only
/*
 * Released kernels keep routing, and every stream but the first, from user
 * space. The "streams" attribute does what media-ctl would otherwise do to the
 * source and to its receiver. It takes words of the form VC:CODE/WIDTHxHEIGHT,
 * and sends the Nth of them to the receiver's Nth source pad. A channel's second
 * word, with the code of 8-bit metadata, stands for its embedded lines.
 */

#include <linux/device.h>

#include "source.h"

struct stream_table {
	unsigned int count;
	struct v4l2_subdev_route routes[MAX_STREAMS];
	struct v4l2_mbus_framefmt formats[MAX_STREAMS];
};

static int parse_streams(const char *text, struct stream_table *table)
{
	unsigned long channels = 0;

	for (text = skip_spaces(text); *text; text = skip_spaces(text)) {
		struct v4l2_mbus_framefmt fmt = source_default_format;
		unsigned int vc;
		int length;

		if (table->count == MAX_STREAMS)
			return -E2BIG;
		if (sscanf(text, "%u:%x/%ux%u%n", &vc, &fmt.code, &fmt.width, &fmt.height,
			   &length) != 4 || !source_find_format(fmt.code) ||
		    !in_range(fmt.width, 1, MAX_SIZE) || !in_range(fmt.height, 1, MAX_SIZE) ||
		    vc >= NUM_CHANNELS)
			return -EINVAL;
		if (__test_and_set_bit(vc, &channels) && fmt.code == EMBEDDED_CODE) {
			if (fmt.height > U8_MAX)
				return -EINVAL;
			vc = EMBEDDED_STREAM(vc);
		}

		table->formats[table->count] = fmt;
		table->routes[table->count++] = (struct v4l2_subdev_route) {
			.sink_pad = PAD_GENERATOR,
			.sink_stream = vc,
			.source_pad = PAD_SOURCE,
			.source_stream = vc,
			.flags = V4L2_SUBDEV_ROUTE_FL_ACTIVE,
		};
		text += length;
	}

	return table->count ? 0 : -EINVAL;
}

static int apply_streams(struct v4l2_subdev *sd, struct stream_table *table)
{
	struct v4l2_subdev_krouting routing = {
		.num_routes = table->count,
		.routes = table->routes,
	};
	int ret;

	ret = v4l2_subdev_call_state_active(sd, pad, set_routing, V4L2_SUBDEV_FORMAT_ACTIVE,
					    &routing);

	for (unsigned int i = 0; !ret && i < table->count; i++) {
		struct v4l2_subdev_format request = {
			.which = V4L2_SUBDEV_FORMAT_ACTIVE,
			.pad = table->routes[i].sink_pad,
			.stream = table->routes[i].sink_stream,
			.format = table->formats[i],
		};

		ret = v4l2_subdev_call_state_active(sd, pad, set_fmt, &request);
	}

	return ret;
}

static ssize_t streams_store(struct device *dev, struct device_attribute *attr,
			     const char *text, size_t length)
{
	struct source *source = to_source(dev_get_drvdata(dev));
	struct media_device *mdev = source->sd.entity.graph_obj.mdev;
	struct stream_table table = { };
	struct media_pad *input;
	int ret;

	ret = parse_streams(text, &table);
	if (ret)
		return ret;
	if (!mdev)
		return -ENOLINK;

	guard(mutex)(&mdev->graph_mutex);

	input = media_pad_remote_pad_first(&source->pads[PAD_SOURCE]);
	if (!input)
		return -ENOLINK;
	if (media_pad_is_streaming(input))
		return -EBUSY;
	if (input->index + table.count >= input->entity->num_pads)
		return -E2BIG;

	ret = apply_streams(&source->sd, &table);
	if (ret)
		return ret;

	for (unsigned int i = 0; i < table.count; i++) {
		table.routes[i].sink_pad = input->index;
		table.routes[i].source_pad = input->index + 1 + i;
		table.routes[i].source_stream = 0;
	}

	return apply_streams(media_entity_to_v4l2_subdev(input->entity), &table) ?: length;
}

static ssize_t streams_show(struct device *dev, struct device_attribute *attr, char *text)
{
	struct v4l2_subdev *sd = dev_get_drvdata(dev);
	struct v4l2_subdev_state *state = v4l2_subdev_lock_and_get_active_state(sd);
	struct v4l2_subdev_route *route;
	int length = 0;

	for_each_active_route(&state->routing, route) {
		const struct v4l2_mbus_framefmt *fmt =
			v4l2_subdev_state_get_format(state, PAD_SOURCE, route->source_stream);

		length += sysfs_emit_at(text, length, "%u:%#x/%ux%u\n",
					route->source_stream % NUM_CHANNELS,
					fmt->code, fmt->width, fmt->height);
	}

	v4l2_subdev_unlock_state(state);
	return length;
}
static DEVICE_ATTR_RW(streams);

static struct attribute *source_attrs[] = {
	&dev_attr_streams.attr,
	NULL
};

static const struct attribute_group source_group = {
	.attrs = source_attrs,
};

const struct attribute_group *source_groups[] = {
	&source_group,
	NULL
};
