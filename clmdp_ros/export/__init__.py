"""Pictures, Gazebo worlds and Storm models."""
